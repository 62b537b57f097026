import { noRows } from '../../engine/columns.ts';
import type { Resources } from '../../engine/resources.ts';
import type { Session } from '../../engine/session.ts';
import { literal, oneOf, readParquet, unionAll } from '../../engine/sql.ts';
import { ChangedError, DataError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import { rejectsDataset } from '../execute/rejects.ts';
import { between } from '../log/batches.ts';
import { type Layout, REJECTS } from '../log/layout.ts';
import { type Log, readLog } from '../log/log.ts';
import { inspect, untilSettled } from '../log/partitions.ts';
import type { CommitRecord } from '../log/record.ts';
import { readTable, type Stage } from '../stage.ts';
import { BATCH_ID, type Dataset, type Fetched, type LakeFile, mergeOf, stateOf } from '../table/dataset.ts';
import { mustBeWhole } from '../table/foreign.ts';
import { datasetAt, filesOf, stateParts, type Table, type TableBatch } from '../table/table.ts';

/** A lake that is open for reading. */
export interface ReadableLake {
  readonly stages: readonly Stage[];
  readonly keepBatches: number | 'all';
  layoutOf(stage: Stage): Layout;
  /** Where a stage's input may be now, likeliest first. `record` says where it was. */
  inputsOf(stage: Stage, record: CommitRecord): Promise<ObjectStore[]>;
}

/** Reads committed data by its commit records, so that it sees whole revisions whatever a run is doing. */
export class LakeReader {
  readonly session: Session;
  readonly resources: Resources;
  readonly lake: ReadableLake;
  /** Batches above this one are left out. */
  readonly asOf: number;
  #logs = new Map<string, Promise<Log>>();
  #tables = new Map<string, Promise<Table>>();
  #paths = new Map<string, Promise<string>>();

  constructor(session: Session, resources: Resources, lake: ReadableLake, asOf = Number.POSITIVE_INFINITY) {
    this.session = session;
    this.resources = resources;
    this.lake = lake;
    this.asOf = asOf;
  }

  /** The same view of the lake, at another batch. */
  at(asOf: number): LakeReader {
    const reader = new LakeReader(this.session, this.resources, this.lake, asOf);
    reader.#logs = this.#logs;
    reader.#tables = this.#tables;
    reader.#paths = this.#paths;
    return reader;
  }

  /** The stage that writes a dataset, and the dataset. */
  find(name: string): { stage: Stage; dataset: Dataset } {
    for (const stage of this.lake.stages) {
      const dataset = stage.datasets.find((each) => each.name === name);
      if (dataset) return { stage, dataset };
    }
    throw new Error(`No stage writes ${name}.`);
  }

  /** The log of the stage that writes a dataset. */
  log(name: string): Promise<Log> {
    const { stage } = this.find(name);
    const log = this.#logs.get(stage.name) ?? readLog(this.lake.layoutOf(stage));
    this.#logs.set(stage.name, log);
    return log;
  }

  /** A dataset's batches. */
  table(name: string): Promise<Table> {
    const read = async (log: Log): Promise<Table> =>
      mustBeWhole(await readTable(this.find(name), log, this.lake.keepBatches), log.layout);
    const table = this.#tables.get(name) ?? this.log(name).then(read);
    this.#tables.set(name, table);
    return table;
  }

  /** A dataset as its state was written, which may be under an earlier definition. */
  async dataset(name: string): Promise<Dataset> {
    const dataset = datasetAt(await this.table(name), this.asOf);
    if (dataset) return dataset;
    throw new DataError(
      `The batches of ${name} were written under different settings, so they cannot be read together. A restatement is under way or has failed: see "batchlake status", and run again.`,
    );
  }

  /** The current revision of each batch, lowest first. */
  async records(name: string): Promise<CommitRecord[]> {
    return between((await this.log(name)).current, 0, this.asOf);
  }

  /** Those of these records whose files have not been deleted. */
  async surviving(name: string, records: readonly CommitRecord[]): Promise<CommitRecord[]> {
    if (records.length === 0) return [];
    const { layout } = await this.log(name);
    const ids = records.map(({ batchId }) => batchId);
    const partitions = await untilSettled(async () => inspect(await readLog(layout), ids));
    return records.filter(
      (record) =>
        partitions.log.latest(record.batchId)?.attempt !== record.attempt || !partitions.isDeleted(record),
    );
  }

  /** Brings the files of a dataset's batches to local disk. `hidden` names another of the stage's stores instead. */
  async fetch(
    name: string,
    batches: readonly Pick<TableBatch, 'record' | 'foreign'>[],
    hidden?: string,
  ): Promise<Fetched<LakeFile>[]> {
    const [table, log] = [await this.table(name), await this.log(name)];
    const dataset = hidden ?? name;
    const files = batches.flatMap((batch) =>
      filesOf(table, [batch], dataset).map((file) => ({ file, attempt: batch.record?.attempt })),
    );
    return inParallel(files, ({ file, attempt }) => this.#fetchOnce(log.layout, file, dataset, attempt));
  }

  /** A query of all that a dataset's batches hold, with `batch_id`. */
  async stored(name: string, batches: readonly TableBatch[]): Promise<string> {
    return mergeOf(await this.dataset(name)).stored(this.session, await this.fetch(name, batches));
  }

  /** A query of a dataset's state, with `batch_id`. */
  async state(name: string): Promise<string> {
    const { asOf } = this;
    const table = await this.table(name);
    if (asOf < table.keptFrom) {
      throw new DataError(
        `The state of ${name} at batch ${asOf} is gone: keepBatches keeps the newest ${this.lake.keepBatches}, from batch ${table.keptFrom} on.`,
      );
    }
    return stateOf(await this.dataset(name), this.session, await this.fetchState(name, asOf));
  }

  /** Brings the files of a dataset's state at a batch to local disk, those of a compaction if there is one. */
  async fetchState(name: string, batchId: number): Promise<Fetched<LakeFile>[]> {
    const [table, { layout }] = [await this.table(name), await this.log(name)];
    // A compaction has today's definition, so it cannot stand in for a state that is read under another.
    const isAsToday = table.compactions?.[0] && datasetAt(table, batchId) === table.dataset;
    const { compacted, later } = stateParts(isAsToday ? table : { ...table, compactions: [] }, batchId);
    const fetched = await inParallel(compacted, (file) => this.#fetchOnce(layout, file, name, undefined));
    return [...fetched, ...(await this.fetch(name, later))];
  }

  /** A query of the rows that these stages set aside, in every batch from `lowest` on that is still there. */
  async rejects(
    stages: readonly string[] = this.lake.stages.map(({ name }) => name),
    lowest = 0,
  ): Promise<string> {
    const queries = [noRows([{ name: 'stage', type: 'VARCHAR' }, BATCH_ID, ...rejectsDataset.columns])];
    for (const name of stages) {
      const records = (await this.records(name)).filter(
        ({ counts, batchId }) => counts.setAside > 0 && batchId >= lowest,
      );
      const batches = (await this.surviving(name, records)).map((record) => ({ record }));
      const files = await this.fetch(name, batches, REJECTS);
      if (files.length === 0) continue;
      const ids = files.map(({ batchId }) => `${batchId}::bigint`);
      queries.push(
        `select ${literal(name)}, ${oneOf(ids, 'file_index::bigint + 1')}, * from ${readParquet(files.map(({ path }) => path))}`,
      );
    }
    return unionAll(queries);
  }

  async #fetchOnce(
    layout: Layout,
    file: LakeFile,
    dataset: string,
    attempt: string | undefined,
  ): Promise<Fetched<LakeFile>> {
    const path = this.#paths.get(file.key) ?? this.#fetch(layout, file.key, dataset, attempt);
    this.#paths.set(file.key, path);
    return { ...file, path: await path };
  }

  /** A file moves from staging to its partition and later to the retired files, always copied before it is removed. */
  async #fetch(
    layout: Layout,
    published: string,
    dataset: string,
    attempt: string | undefined,
  ): Promise<string> {
    const file = { dataset, name: published.slice(published.lastIndexOf('/') + 1) };
    const elsewhere = attempt
      ? [layout.stagedKey(attempt, file), published, layout.retiredKey(attempt, file)]
      : [];
    for (const key of [published, ...elsewhere]) {
      try {
        return await layout.store.fetch(key, this.session.scratchPath());
      } catch (error) {
        if (!(error instanceof ChangedError)) throw error;
      }
    }
    throw new DataError(`${layout.locate(published)} is committed but has been deleted.`);
  }
}
