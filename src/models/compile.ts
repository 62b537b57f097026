import type { Column } from '../engine/columns.ts';
import { machineResources } from '../engine/resources.ts';
import { withSession } from '../engine/session.ts';
import { type Checked, type CompiledCheck, compileChecks } from './checks/compile.ts';
import { LONGEST_NAME, NAME } from './names.ts';
import { Findings, type Problem } from './problems.ts';
import type { Compiled } from './queries/model.ts';
import { requiredColumns } from './queries/required.ts';
import { compileModel, dependenciesOf } from './queries/verify.ts';
import type { Declarations } from './settings.ts';
import { sourceDataset } from './sources/dataset.ts';
import { verifySource } from './sources/verify.ts';

/** What is there before any source or model. */
export interface Surroundings {
  /** The datasets of the built-in pipelines that are on. */
  readonly datasets: ReadonlyMap<string, readonly Column[]>;
  /** Names that are in use, and what each is. */
  readonly taken: ReadonlyMap<string, string>;
  /** Names that cannot be read, and why. An empty reason has been reported already. */
  readonly unusable: ReadonlyMap<string, string>;
}

function verifyName(findings: Findings, name: string, taken: string | undefined): void {
  if (!NAME.test(name))
    findings.add(
      `A name has up to ${LONGEST_NAME} lower case letters, digits and _, and does not start with _.`,
    );
  else if (taken) findings.add(`The name is taken by ${taken}.`);
}

/** Checks sources and models without touching any data. The models come out each after those that it reads. */
export function compile(
  { sources, models }: Declarations,
  { datasets, taken, unusable }: Surroundings,
): Promise<{ models: Compiled[]; checks: CompiledCheck[]; problems: Problem[] }> {
  return withSession({ ...machineResources(), threads: 1 }, async (session) => {
    const catalog = new Map(datasets);
    const broken = new Set<string>();
    const all: Findings[] = [];
    const checked: Checked[] = [];
    const required: Record<string, string[]> = {};
    for (const [name, source] of Object.entries(sources)) {
      const findings = new Findings(session, 'sources', name);
      if (await verifySource(findings, name, source)) {
        catalog.set(name, sourceDataset(name, source).columns);
        required[name] = requiredColumns(name, source);
        checked.push({ stage: name, checks: source.checks, findings });
      } else broken.add(name);
      verifyName(findings, name, taken.get(name));
      all.push(findings);
    }

    const compiled: Compiled[] = [];
    const declared = new Map(Object.entries(models));
    const visited = new Set<string>();
    const visit = async (name: string, path: readonly string[]): Promise<void> => {
      const model = declared.get(name);
      if (!model || visited.has(name)) return;
      visited.add(name);
      const findings = new Findings(session, 'models', name);
      all.push(findings);
      verifyName(findings, name, taken.get(name) ?? (Object.hasOwn(sources, name) ? 'a source' : undefined));
      const inputs = await dependenciesOf(findings, model);
      const chain = [...path, name];
      for (const input of inputs ?? []) {
        const why = catalog.has(input) || declared.has(input) ? undefined : unusable.get(input);
        if (why) findings.add(why, model.sql ? 'sql' : 'from');
        if (why !== undefined) broken.add(input);
        if (!chain.includes(input) || catalog.has(input)) await visit(input, chain);
        else
          findings.add(
            `Models cannot read each other in a cycle: ${[...chain.slice(chain.indexOf(input)), input].join(' -> ')}.`,
          );
      }
      // A model that reads a broken one is judged once that is mended.
      const isReady = inputs?.every(
        (input) => !broken.has(input) && (catalog.has(input) || !declared.has(input)),
      );
      const result = isReady ? await compileModel(findings, name, model, catalog, required) : undefined;
      if (!result) return void broken.add(name);
      compiled.push(result);
      checked.push({ stage: name, checks: model.checks, findings });
      catalog.set(name, result.columns);
    };
    for (const name of declared.keys()) await visit(name, []);
    const unknown = new Map([
      ...unusable,
      ...[...broken].map((name) => [name, unusable.get(name) ?? ''] as const),
    ]);
    const checks = await compileChecks(checked, compiled, catalog, unknown);
    return { models: compiled, checks, problems: all.flatMap(({ problems }) => problems) };
  });
}
