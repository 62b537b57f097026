// `init --from-dbt`: a project from the artifacts of a dbt build. No Jinja is run, and no warehouse is opened.

import { Document, visit } from 'yaml';
import type { Resources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { UsageError } from '../errors.ts';
import { PREAMBLE } from '../project/init/settings-text.ts';
import { checkFolder, firstBatch, sqlKeywords, type Written, writeProject } from '../project/init/write.ts';
import { addTest } from './checks.ts';
import { type Dataset, type Draft, type Note, noteOf } from './draft.ts';
import { type Node, type Project, readProject } from './manifest.ts';
import { modelOf } from './models.ts';
import { type Relation, Relations } from './relations.ts';
import { plainName } from './rewrite.ts';
import { sourceOf } from './sources.ts';

/** What came of a dbt project. */
export interface Imported extends Written {
  readonly datasets: readonly {
    readonly name: string;
    /** dbt's `resource_type`, `unique_id` and `relation_name`. */
    readonly kind: string;
    readonly id: string;
    readonly relation: string | undefined;
    readonly by: string | undefined;
    /** Where its rows must be put, if they are not there. */
    readonly awaits: string | undefined;
  }[];
  /** How many tests became checks. */
  readonly tests: number;
  readonly changed: readonly Note[];
  readonly leftOut: readonly Note[];
}

const SEMANTIC_LAYER = 'There is no semantic layer.';

/** Why the other kinds of resource are left out. */
const REASONS: Readonly<Record<string, string>> = {
  snapshot: 'There are no snapshots. A source keeps each batch, and query --as-of reads an earlier one.',
  operation: 'No hooks are run.',
  analysis: 'It is no table. Give its compiled SQL to the query command.',
  metric: SEMANTIC_LAYER,
  semantic_model: SEMANTIC_LAYER,
  saved_query: SEMANTIC_LAYER,
};

function otherResources({ manifest }: Project): Note[] {
  const { nodes, exposures, metrics, semantic_models, saved_queries, unit_tests, functions } = manifest;
  return [nodes, exposures, metrics, semantic_models, saved_queries, unit_tests, functions]
    .flatMap((each): Pick<Node, 'name' | 'resource_type'>[] => Object.values(each))
    .filter(({ resource_type }) => !['model', 'seed', 'test'].includes(resource_type))
    .map(({ name, resource_type: kind }) => ({
      kind,
      name,
      reason: REASONS[kind] ?? 'batchlake has nothing like it.',
    }));
}

/** What a relation loses or gains, whatever its kind. */
function changesTo({ node, name }: Relation): string[] {
  const { config } = node;
  return [
    name !== node.name && `It is now called ${name}.`,
    [config['pre-hook'], config['post-hook']].some((hooks) => hooks?.length) && 'Its hooks are not run.',
    Object.keys(config.grants ?? {}).length > 0 && 'Its grants are not made.',
    config.contract?.enforced && 'Its contract and constraints are not enforced.',
    node.resource_type === 'snapshot' &&
      'A model reads it, so it became a source. Nothing adds to its history.',
  ].filter((change) => typeof change === 'string');
}

/** Runs a step for a node, and notes why it is left out if the step refuses. */
async function attempt({ leftOut }: Draft, node: Node, step: () => Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    leftOut.push(noteOf(node, error.message));
  }
}

async function addDatasets(draft: Draft): Promise<void> {
  const seen = new Set<Relation>();
  const carry = async (relation: Relation): Promise<void> => {
    if (seen.has(relation)) return;
    seen.add(relation);
    const { node, name } = relation;
    await attempt(draft, node, async () => {
      const isModel = node.resource_type === 'model';
      draft.datasets.set(name, await (isModel ? modelOf(draft, relation, carry) : sourceOf(draft, relation)));
      draft.changed.push(...changesTo(relation).map((change) => noteOf(node, change)));
    });
  };
  for (const relation of draft.relations.all)
    if (relation.node.resource_type !== 'snapshot') await carry(relation);
}

function settingsText(datasets: readonly Dataset[]): string {
  const section = (isModel: boolean): object =>
    Object.fromEntries(
      datasets.flatMap(({ name, settings }) => ('sqlFile' in settings === isModel ? [[name, settings]] : [])),
    );
  const document = new Document(
    { sources: section(false), models: section(true) },
    { aliasDuplicateObjects: false },
  );
  visit(document, {
    // A column with just its type and `trim` takes one line.
    Map(_, map) {
      if (map.get('trim') === false && !map.has('description')) map.flow = true;
    },
  });
  return `${PREAMBLE}\n${document.toString({ lineWidth: 0 })}`;
}

/** Writes a project with the seeds, sources, models and tests of a dbt project that has been built. */
export async function initFromDbt(
  folder: string,
  dbtFolder: string,
  resources: Resources,
): Promise<Imported> {
  checkFolder(folder);
  const project = readProject(dbtFolder);
  return withSession(resources, async (session) => {
    const keywords = await sqlKeywords(session);
    const draft: Draft = {
      session,
      keywords,
      project,
      relations: new Relations(project),
      compiledAt: project.manifest.metadata.generated_at,
      datasets: new Map(),
      changed: [],
      leftOut: [],
    };
    const { changed, leftOut } = draft;
    await addDatasets(draft);
    const tests = Object.values(project.manifest.nodes).filter(
      ({ resource_type, config }) => resource_type === 'test' && config.enabled,
    );
    for (const test of tests) await attempt(draft, test, () => addTest(draft, test));

    const datasets = [...draft.datasets.values()];
    const shown = datasets.findLast(({ node }) => node.resource_type === 'model') ?? datasets[0];
    if (!shown) {
      const reasons = leftOut.map(({ kind, name, reason }) => `${kind} ${name}: ${reason}`);
      throw new UsageError([`Nothing in ${dbtFolder} can be carried over.`, ...reasons].join('\n  '));
    }
    const written = await writeProject(folder, {
      settings: settingsText(datasets),
      files: datasets.flatMap(({ file }) => (file ? [file] : [])),
      seeds: datasets.flatMap(({ node, name }) => (node.resource_type === 'seed' ? name : [])),
      shown: plainName(shown.name, keywords),
    });
    return {
      ...written,
      datasets: datasets.map(({ name, node, settings, file }) => ({
        name,
        kind: node.resource_type,
        id: node.unique_id,
        relation: node.relation_name ?? undefined,
        by: 'by' in settings ? settings.by?.toString() : undefined,
        awaits: file ? undefined : firstBatch(name, '/'),
      })),
      tests: tests.length - leftOut.filter(({ kind }) => kind === 'test').length,
      changed,
      leftOut: [...leftOut, ...otherResources(project)],
    };
  });
}
