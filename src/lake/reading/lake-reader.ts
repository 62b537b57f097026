import { noRows } from '../../engine/columns.ts';
import type { Resources } from '../../engine/resources.ts';
import type { Session } from '../../engine/session.ts';
import { literal, oneOf, readParquet, unionAll } from '../../engine/sql.ts';
import { ChangedError, DataError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import { between } from '../log/batches.ts';
import { type Layout, REJECTS } from '../log/layout.ts';
import { type Ledger, readLedger } from '../log/ledger.ts';
import { inspect, untilSettled } from '../log/partitions.ts';
import type { CommitRecord } from '../log/record.ts';
import type { Stage } from '../planning/stage.ts';
import { filesIn, Timeline } from '../planning/timeline.ts';
import {
  BATCH_ID,
  type Dataset,
  type Fetched,
  type LakeFile,
  type Part,
  stateOf,
} from '../running/dataset.ts';
import { rejectsDataset } from '../running/rejects.ts';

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
  #ledgers = new Map<string, Promise<Ledger>>();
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
    reader.#ledgers = this.#ledgers;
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
  ledger(name: string): Promise<Ledger> {
    const { stage } = this.find(name);
    const ledger = this.#ledgers.get(stage.name) ?? readLedger(this.lake.layoutOf(stage));
    this.#ledgers.set(stage.name, ledger);
    return ledger;
  }

  async timeline(name: string): Promise<Timeline> {
    const { stage, dataset } = this.find(name);
    return Timeline.read(stage, dataset, await this.ledger(name), this.lake.keepBatches);
  }

  /** The current revision of each batch, lowest first. */
  async records(name: string): Promise<CommitRecord[]> {
    return between((await this.ledger(name)).current, 0, this.asOf);
  }

  /** Those of these records whose files have not been deleted. */
  async surviving(name: string, records: readonly CommitRecord[]): Promise<CommitRecord[]> {
    if (records.length === 0) return [];
    const { layout } = await this.ledger(name);
    const ids = records.map(({ batchId }) => batchId);
    const partitions = await untilSettled(async () => inspect(await readLedger(layout), ids));
    return records.filter(
      (record) =>
        partitions.ledger.latest(record.batchId)?.attempt !== record.attempt || !partitions.isDeleted(record),
    );
  }

  /** Brings the files of a dataset's batches to local disk. `hidden` names another of the stage's stores instead. */
  async fetch(
    name: string,
    parts: readonly Pick<Part, 'record' | 'foreign'>[],
    hidden?: string,
  ): Promise<Fetched<LakeFile>[]> {
    const { stage } = this.find(name);
    const ledger = await this.ledger(name);
    const dataset = hidden ?? name;
    const files = parts.flatMap((part) =>
      filesIn(stage, ledger, part, dataset).map((file) => ({ file, attempt: part.record?.attempt })),
    );
    return inParallel(files, async ({ file, attempt }) => {
      const path = this.#paths.get(file.key) ?? this.#fetch(ledger.layout, file.key, dataset, attempt);
      this.#paths.set(file.key, path);
      return { ...file, path: await path };
    });
  }

  /** A query of all that a dataset's batches hold, with `batch_id`. */
  async stored(name: string, parts: readonly Part[]): Promise<string> {
    return stateOf(this.find(name).dataset).stored(this.session, await this.fetch(name, parts));
  }

  /** A query of a dataset's state, with `batch_id`. */
  async state(name: string): Promise<string> {
    const { asOf } = this;
    const timeline = await this.timeline(name);
    if (asOf < timeline.keptFrom) {
      throw new DataError(
        `The state of ${name} at batch ${asOf} is gone: keepBatches keeps the newest ${this.lake.keepBatches}, from batch ${timeline.keptFrom} on.`,
      );
    }
    const parts = timeline.partsAt(asOf);
    const stored = await this.stored(name, parts);
    return (
      stateOf(timeline.dataset).resolve?.(
        stored,
        parts.map(({ batchId }) => batchId),
      ) ?? stored
    );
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
      const parts = (await this.surviving(name, records)).map((record) => ({ record }));
      const files = await this.fetch(name, parts, REJECTS);
      if (files.length === 0) continue;
      const batchIds = files.map(({ batchId }) => `${batchId}::bigint`);
      queries.push(
        `select ${literal(name)}, ${oneOf(batchIds, 'file_index::bigint + 1')}, * from ${readParquet(files.map(({ path }) => path))}`,
      );
    }
    return unionAll(queries);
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
