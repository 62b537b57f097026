import { LAKE_VIEWS, LONGEST_NAME, NAME } from '../models/names.ts';
import { folded } from '../models/sql/catalog.ts';
import { unused, words } from '../project/init/names.ts';
import type { Node, Project } from './manifest.ts';

/** A table or view of dbt's, and the name of the dataset that it becomes. */
export interface Relation {
  readonly node: Node;
  readonly name: string;
}

/** Of two that want one name, the earlier kind gets it. */
const KINDS = ['model', 'seed', 'snapshot', 'source'];

/** What dbt calls an ephemeral model in the queries that read it. */
export const EPHEMERAL = '__dbt__cte__';

const tableOf = ({ identifier, alias, name }: Node): string => identifier ?? alias ?? name;

/** Whether a source is a file or a query, by dbt-duckdb's `external_location`, and so in no warehouse. */
export const isExternal = ({ relation_name }: Node): boolean => /^'|\(/.test(relation_name ?? '');

/** The parts of the name by which a compiled query reads a node. */
function partsOf(node: Node): string[] {
  const isEphemeral = node.config.materialized === 'ephemeral';
  const parts = isEphemeral ? [EPHEMERAL + tableOf(node)] : [node.database, node.schema, tableOf(node)];
  return parts.map((part) => folded(part ?? ''));
}

/** The relations of a project. A source that only points at a seed or a model is that seed or model. */
export class Relations {
  readonly all: Relation[] = [];

  constructor({ manifest }: Project) {
    const nodes = Object.values({ ...manifest.nodes, ...manifest.sources });
    const isTaken = (name: string): boolean =>
      LAKE_VIEWS.includes(name) || this.all.some((other) => other.name === name);
    const plain = (text: string): string =>
      NAME.test(folded(text)) ? folded(text) : folded(words(text)).slice(0, LONGEST_NAME) || 'table';
    for (const node of KINDS.flatMap((kind) => nodes.filter(({ resource_type }) => resource_type === kind))) {
      if (node.resource_type === 'source' && this.of(node)) continue;
      const own = node.version ? `${node.name}_v${node.version}` : node.name;
      const longer = plain(`${node.source_name ?? node.package_name}_${own}`);
      const free = [plain(own), longer].find((name) => !isTaken(name));
      this.all.push({ node, name: free ?? unused(longer.slice(0, LONGEST_NAME - 4), isTaken) });
    }
  }

  /** The relation that holds a node's rows. */
  of(node: Node): Relation | undefined {
    const own = this.all.find((each) => each.node === node);
    return own ?? (isExternal(node) ? undefined : this.named(partsOf(node)));
  }

  /** The relation that a name in a query means, if it can mean only one. */
  named(parts: readonly string[]): Relation | undefined {
    const wanted = JSON.stringify(parts.map(folded));
    const found = this.all.filter(
      ({ node }) => JSON.stringify(partsOf(node).slice(-parts.length)) === wanted,
    );
    return found.length === 1 ? found[0] : undefined;
  }
}
