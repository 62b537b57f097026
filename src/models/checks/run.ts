// Runs a stage's query checks. One worker does, after the shards, because a query can bring any two rows together.

import { nameList, typed } from '../../engine/columns.ts';
import type { Resources } from '../../engine/resources.ts';
import { withSession } from '../../engine/session.ts';
import { identifier, literal, readParquet, unionAll } from '../../engine/sql.ts';
import { ChangedError } from '../../errors.ts';
import type { Stop } from '../../lake/execute/attempt.ts';
import type { CheckOutcome } from '../../lake/execute/computation.ts';
import { isMovedFile, isOutOfMemory, isOutOfSpace } from '../../lake/execute/faults.ts';
import { between } from '../../lake/log/batches.ts';
import { FAILED_ROWS } from '../../lake/log/layout.ts';
import { readPending } from '../../lake/log/pending.ts';
import type { CheckResult, CommitRecord } from '../../lake/log/record.ts';
import type { Checking } from '../../lake/plan/actions.ts';
import { checkDigest, type QueryCheck, readBy, statesToTry } from '../../lake/plan/check-states.ts';
import { builtOn, withoutSurplus } from '../../lake/plan/checks.ts';
import type { UpstreamTable } from '../../lake/plan/context.ts';
import { lineageOf } from '../../lake/plan/upstream.ts';
import { LakeReader, type ReadableLake } from '../../lake/reading/lake-reader.ts';
import type { Stage } from '../../lake/stage.ts';
import { stateOf } from '../../lake/table/dataset.ts';
import { batchAt, isCurrent, stateAt, type Table } from '../../lake/table/table.ts';
import { blamingValues } from '../faults.ts';

/** A stage's state with the batch in it, and the datasets that its checks read. */
interface Subject {
  readonly reader: LakeReader;
  readonly stage: Stage;
  readonly others: readonly UpstreamTable[];
  readonly record: CommitRecord;
  readonly batchId: number;
  readonly isNewest: boolean;
  readonly state: string;
}

/** How a check came out against the other datasets at one batch. `path` is a file of its rows. */
interface Finding {
  readonly check: QueryCheck;
  readonly at: number;
  readonly rows: number;
  readonly path?: string;
}

/** A query of the state at a batch, with this record among those that it is made of. */
async function stateWith(
  reader: LakeReader,
  table: Table,
  record: CommitRecord,
  at: number,
): Promise<string> {
  const files = [
    ...(record.mode === 'incremental' ? await reader.fetchState(record.stage, record.batchId - 1) : []),
    ...(await reader.fetch(record.stage, [{ record }, ...between(table.batches, record.batchId + 1, at)])),
  ];
  return stateOf(table.dataset, reader.session, files);
}

/** Whether someone has deleted a partition of an old state that a check would read. */
async function isDeletedAt({ reader, others }: Subject, check: QueryCheck, at: number): Promise<boolean> {
  for (const { table } of readBy(check, others)) {
    const isOld = !isCurrent(table, batchAt(table, at)?.batchId ?? 0);
    const records = isOld ? stateAt(table, at).flatMap(({ record }) => record ?? []) : [];
    if ((await reader.surviving(table.dataset.name, records)).length < records.length) return true;
  }
  return false;
}

async function runAt(subject: Subject, check: QueryCheck, at: number): Promise<Finding> {
  const { reader, stage, state } = subject;
  const { session } = reader;
  if (await isDeletedAt(subject, check, at)) return { check, at, rows: 0 };
  for (const [name, columns] of Object.entries(check.reads)) {
    const rows = name === stage.name ? state : await reader.at(at).state(name);
    const seen = columns.map(({ name, type, queryType = type }) => ({ name, type: queryType }));
    const query = seen.length > 0 ? typed(rows, seen) : `select null as _nothing from (${rows})`;
    await session.run(`create or replace view ${identifier(name)} as ${query}`);
  }
  const path = session.scratchPath();
  const failing = `select ${literal(check.name)} as "check", to_json(_failing)::varchar as row from (\n${check.sql}\n) _failing`;
  const rows = await blamingValues(`The check "${check.name}" of ${stage.name}`, () =>
    session.run(`copy (${failing}) to ${literal(path)} (format parquet)`),
  );
  return { check, at, rows, path };
}

/**
 * Runs a check against each allowed state of the other datasets, until it passes. If it never does, gives its first
 * failure. While those datasets are not ready, it skips a check that only warns, or that is of a later batch's state.
 */
async function runCheck(subject: Subject, check: QueryCheck): Promise<Finding[]> {
  const { stage, others, record, batchId, isNewest } = subject;
  const batch = { batchId, isNewest, lineage: lineageOf(record) };
  const states = statesToTry(check, others, batch, stage.schedule.accumulates);
  if (states === 'gone') return [{ check, at: batchId, rows: 0 }];
  if ('wait' in states) {
    if (check.warn || batchId !== record.batchId) return [];
    throw new ChangedError(`What the check "${check.name}" reads`);
  }
  const findings: Finding[] = [];
  for (const at of states.at) {
    const finding = await runAt(subject, check, at);
    if (finding.rows === 0) return [finding];
    findings.push(finding);
  }
  return findings.slice(0, 1);
}

async function runAll(subject: Subject, checks: readonly QueryCheck[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const check of checks) findings.push(...(await runCheck(subject, check)));
  return findings;
}

async function saveRows(
  { reader, stage }: Subject,
  findings: readonly Finding[],
  key: string,
): Promise<void> {
  const { session } = reader;
  const queries = findings.flatMap(({ rows, path }) =>
    rows > 0 && path ? [`select ${nameList(['check', 'row'])} from ${readParquet([path])}`] : [],
  );
  if (queries.length === 0) return;
  const path = session.scratchPath();
  await session.run(`copy (${unionAll(queries)}) to ${literal(path)} (format parquet)`);
  await reader.lake.layoutOf(stage).store.upload(path, key);
}

async function outcomeOf(
  reader: LakeReader,
  record: CommitRecord,
  checking: Checking,
  attempt: string,
): Promise<CheckOutcome> {
  const { stage } = reader.find(record.stage);
  const { checks = [], checkedAgainst = [] } = stage;
  const others: UpstreamTable[] = [];
  for (const other of checkedAgainst) {
    const pending = await readPending(reader.lake.layoutOf(other.stage));
    const table = await reader.table(other.dataset.name);
    others.push({ table, pending, accumulates: other.stage.schedule.accumulates });
  }
  const table = withoutSurplus(await reader.table(stage.name), checking);
  const subjectAt = async (batchId: number): Promise<Subject> => ({
    ...{ reader, stage, others, record, batchId, isNewest: batchId === checking.newest },
    state: await stateWith(reader, table, record, batchId),
  });
  const isFailure = ({ check, rows }: Finding): boolean => rows > 0 && !check.warn;
  const resultOf = ({ check, at, rows }: Finding): CheckResult => ({
    ...{ name: check.name, at, rows },
    digest: checkDigest(check, others, builtOn(table, record), at),
  });

  const subject = await subjectAt(record.batchId);
  const findings = await runAll(subject, checks);
  const stopping = checks.filter(({ warn }) => !warn);
  const isDecided = findings.some(isFailure) || stopping.length === 0;
  const later =
    checking.alsoAt === undefined || isDecided
      ? []
      : await runAll(await subjectAt(checking.alsoAt), stopping);
  const failures = [...findings, ...later].filter(isFailure);
  const layout = reader.lake.layoutOf(stage);
  if (failures.length > 0)
    await saveRows(subject, failures, `${layout.partition(FAILED_ROWS, record.batchId)}queries.parquet`);
  else await saveRows(subject, findings, layout.warnedKey(attempt));
  return { results: findings.map(resultOf), failed: failures.map(resultOf) };
}

/** Runs the query checks of a record's stage on the state that the record gives, and stores the rows that they find. */
export async function runQueryChecks(
  lake: ReadableLake,
  resources: Resources,
  record: CommitRecord,
  checking: Checking,
  attempt: string,
): Promise<CheckOutcome | Stop> {
  try {
    return await withSession(resources, async (session) => {
      await session.run('set preserve_insertion_order = false');
      return outcomeOf(new LakeReader(session, resources, lake), record, checking, attempt);
    });
  } catch (cause) {
    if (isMovedFile(cause)) throw new ChangedError('A file that a check reads', { cause });
    if (!isOutOfMemory(cause) && !(isOutOfSpace(cause) && resources.scratchBytes !== undefined)) throw cause;
    const reason = `The query checks of ${record.stage} ran out of memory or scratch space. One worker runs them, so more shards do not help. Give it more, or check less.`;
    return { kind: 'fault', reason };
  }
}
