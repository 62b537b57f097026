import type { Column } from '../../engine/columns.ts';
import type { Resources } from '../../engine/resources.ts';
import type { Session } from '../../engine/session.ts';
import type { FileReport, Intake } from '../../intake/table.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import type { Input } from '../input/stage-input.ts';
import type { Layout } from '../log/layout.ts';
import type { CheckResult, CommitRecord } from '../log/record.ts';
import type { Checking } from '../plan/actions.ts';
import type { QueryCheck } from '../plan/check-states.ts';
import type { Job } from '../plan/job.ts';
import type { Dataset, Fetched, LakeFile } from '../table/dataset.ts';
import type { StageDefinition } from '../table/definition.ts';
import type { Stop } from './attempt.ts';

/** Rows that a stage reads from the lake. */
export interface Scan {
  readonly name: string;
  /** Every shard gets it whole. */
  readonly isLookup?: boolean;
  /** Most batches never ask for it. So it is never split and adds no shards, and a shard that asks fetches the files. */
  readonly isOnDemand?: boolean;
  /** Its rows only pass through, so they cost less memory and time than others. So do all of an incremental batch's. */
  readonly isStreamed?: boolean;
  /** SQL for a position that rows of several batches must share to be read together. */
  readonly meetBy?: string | undefined;
  /**
   * A query of these files' rows, typed even when there are no files. `narrow` must be applied to the stored rows:
   * it leaves out those that another task reads.
   */
  read(
    files: readonly Fetched<LakeFile>[],
    context: { readonly session: Session; readonly job: Job; narrow(stored: string): string },
  ): Promise<string>;
}

/** The rows that one task has read from its files. */
export interface TaskRows {
  table(name: string): Pick<Intake, 'rows' | 'badRows'>;
  readonly reports: readonly (FileReport & { readonly table: string })[];
  /** A query of a scan's rows. */
  scan(name: string): string;
}

/** One shard's rows, and the means to write its results. */
export interface Shard {
  readonly session: Session;
  readonly job: Job;
  readonly isFirst: boolean;
  /** `blocks` is set where the shuffle left the lines out. `_block` and `_line` then number the rows, each from 0. */
  table(name: string): Pick<Intake, 'rows' | 'badRows'> & { readonly blocks?: number };
  /**
   * A query of this shard's rows from a scan. Given a query of `position`s, it leaves out, and never fetches,
   * the files that can hold none of them.
   */
  scan(name: string, positions?: string): Promise<string>;
  /** A query of the rows that the stage's `shared` gave, from all of the input. */
  readonly shared: string;
  /** Writes this shard's file of a dataset, with each column cast to its type. It replaces an earlier one. Gives a query over the file. */
  write(
    dataset: Dataset,
    query: string,
    columns?: readonly Column[],
  ): Promise<{ rows: number; query: string }>;
  /** Sets aside rows that could be read but not used: a query of `_file`, `_line`, `_text`, `_kind`, `_reason`. */
  setAside(table: string, query: string): void;
  /** Sets aside rows that count as bad: a query of `_file`, `_line`, `_text` and `_reason`. Gives their number. */
  reject(table: string, query: string): Promise<number>;
}

/** Counts by name. Those of the shards are added up, and `rowsFromLake` counts as rows read. */
export type Figures = Readonly<Record<string, number>>;

/** How a batch is divided among workers. */
export interface Sharding {
  /** For a stage that builds what DuckDB cannot spill, such as lists: the memory for each byte of input, counted as plain CSV. */
  readonly memoryPerByte?: number;
  /** The most such bytes in a shard, however large the worker. */
  readonly mostBytes?: number;
  /** The seconds of one core that such a byte may take, for a stage that is slower than most. */
  readonly secondsPerByte?: number;
  /**
   * SQL for the key position of a row of the named table or scan. Rows that must meet share one. Without it, no rows
   * need to meet, and each shard reads whole files with no shuffle.
   */
  readonly position?: ((relation: string) => string) | undefined;
  /** Drops input rows that cannot matter before they are shuffled. Gives a query of the rest, and what to count. */
  combine?(session: Session, rows: string, job: Job): Promise<{ query: string; figures: Figures }>;
  /** The stage never names a row's line, so the shuffle leaves that out. */
  readonly ignoresLines?: boolean;
  /** SQL for the position of a row that the stage has written, if that can be told from the row. */
  readonly written?: string;
  /** The same for the files of format 1, which does not record it. Without it, their key ranges go unused. */
  readonly writtenInFormat1?: string;
  /** A query of the few rows that every shard needs, whatever their key. */
  shared?(loaded: TaskRows, job: Job): string;
}

/** What a stage has to say about a batch. */
export interface Reporting {
  /** The result in a sentence. */
  headline(record: CommitRecord): string;
  /** What became of the rows read that were not set aside. Absent where rows read have no fate of their own. */
  accounting?(record: CommitRecord): Figures;
  warnings?(record: CommitRecord): string[];
  /** Why a strict run must not commit the batch, if it must not. */
  strictObjection?(record: CommitRecord, reports: readonly FileReport[]): string | undefined;
  /** Why the batch must not be committed, if it must not. */
  objection?(record: CommitRecord): string | undefined;
}

/** How one stage computes a batch. The lake does everything else: listing, sharding, committing and publishing. */
export interface Computation {
  readonly name: string;
  readonly input?: Input | undefined;
  readonly scans?: readonly Scan[];
  /** The first is named as the stage. */
  readonly datasets: readonly [Dataset, ...Dataset[]];
  readonly definition: StageDefinition;
  /** Without it, one worker computes each batch. */
  readonly sharding?: Sharding | undefined;
  readonly checks?: readonly QueryCheck[];
  compute(shard: Shard): Promise<Figures>;
  readonly reporting: Reporting;
}

/** The settings that govern how any stage runs, and shape no row. */
export interface Limits {
  readonly shards: number | 'auto';
  readonly badRows: { readonly maxRows: number; readonly maxPercent: number; readonly strict: boolean };
}

/** What a stage's query checks found. */
export interface CheckOutcome {
  readonly results: readonly CheckResult[];
  /** Those that stop the batch. */
  readonly failed: readonly CheckResult[];
}

/** What a split, a shard or a commit works with. */
export interface Worker {
  readonly stage: Computation;
  readonly location: { readonly store: ObjectStore } | undefined;
  readonly layout: Layout;
  readonly settings: Limits;
  readonly resources: Resources;
  /** What it writes is thrown away afterwards, so no message may send a user there. */
  readonly isScratch?: boolean;
  /** Runs the stage's query checks on the state that a record gives, and stores the rows that they find. */
  runChecks(record: CommitRecord, checking: Checking, attempt: string): Promise<CheckOutcome | Stop>;
}
