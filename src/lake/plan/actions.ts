// What the planner says: an action for each batch that is not as a fresh lake would have it, with typed reasons.
// explain.ts has the sentence for each.

import type { Dropped } from '../input/input-batch.ts';
import type { Failure } from '../log/pending.ts';
import type { InputFile } from '../log/record.ts';
import type { ExpectedBatch } from './context.ts';

/** What a batch cannot exist without. */
export interface Incomplete {
  readonly kind: 'incomplete';
  /** Upstream datasets that have no batch at all, or not the one named. */
  readonly datasets: readonly { readonly name: string; readonly batchId?: number }[];
  /** Input tables that have no file. */
  readonly tables?: readonly string[];
  /** The batch's withdrawn files, which may be what it lacks. */
  readonly withdrawn?: readonly string[];
}

/** Why a batch is to be computed or retracted. */
export type Reason =
  | {
      readonly kind: 'input-changed';
      readonly how: 'new' | Dropped['why'];
      readonly files: readonly string[];
    }
  /** A later commit has taken in a change to an input batch that this one covers. */
  | { readonly kind: 'earlier-input-changed'; readonly batchId: number }
  /** Its rows were converted at a loss, and their files are back. */
  | { readonly kind: 'input-restored'; readonly batchId: number }
  | { readonly kind: 'input-gone' }
  | { readonly kind: 'definition-changed'; readonly settings: readonly string[] }
  | { readonly kind: 'parameters-changed' }
  /** Without `dataset`, the batch is the stage's own. */
  | { readonly kind: 'dependency-changed'; readonly dataset?: string | undefined; readonly batchId: number }
  | { readonly kind: 'upstream-added' }
  | { readonly kind: 'upstream-gone' }
  | { readonly kind: 'output-deleted' }
  /** A query check is new or has changed, or what it reads has. */
  | { readonly kind: 'unchecked' }
  | Incomplete;

/** What a batch waits for. */
export type Wait =
  | Incomplete
  /** Without `dataset`, the batch is the stage's own. */
  | { readonly kind: 'failed-dependency'; readonly dataset?: string; readonly batchId: number }
  | { readonly kind: 'upstream-pending'; readonly dataset: string; readonly batchId: number }
  /** The dataset's current state is not yet in the form that its settings give. */
  | { readonly kind: 'upstream-outdated'; readonly dataset: string }
  /** One input was made from another version of this dataset than another input. */
  | { readonly kind: 'upstream-behind'; readonly dataset: string }
  /** The dataset's old batch keeps a definition that today's query cannot read. */
  | { readonly kind: 'upstream-incompatible'; readonly dataset: string; readonly batchId: number };

/** Why a batch cannot be computed until somebody acts. */
export type Refusal =
  /** `canAcceptLoss` says that the lake has those files' rows, as an earlier definition read them. */
  | { readonly kind: 'missing-input'; readonly files: readonly InputFile[]; readonly canAcceptLoss?: boolean }
  /** The partition of an earlier batch, which this one builds on. */
  | { readonly kind: 'missing-output'; readonly batchId: number }
  /** Its input files, or the parameters of a call, cannot be used. */
  | { readonly kind: 'invalid'; readonly message: string }
  /** It has been tried. */
  | { readonly kind: 'failed'; readonly failure: Failure };

/** What stands in a batch's way. */
export type Obstacle = { readonly wait: Wait } | { readonly refuse: Refusal };

interface About {
  readonly batchId: number;
  readonly reasons: readonly Reason[];
  /** Whether the lake has a revision of the batch. */
  readonly isCommitted: boolean;
}

/** What the query checks must know of a plan. */
export interface Checking {
  /** The highest batch that the lake has or can have. */
  readonly newest: number | undefined;
  /** The batches that are to be retracted. */
  readonly surplus: readonly number[];
  /** A higher batch whose state the commit would change at once. */
  readonly alsoAt?: number;
}

/** Runs the query checks on a batch that is committed already. */
export interface Check extends About {
  readonly kind: 'check';
  readonly checking: Checking;
}

export interface Compute extends About {
  readonly kind: 'compute';
  readonly expected: ExpectedBatch;
  /** The committed batch before this one, if that is up to date. */
  readonly previous?: number | undefined;
  /** Set if the stage has query checks. */
  readonly checking?: Checking;
}

/** A batch that cannot be computed. It is superseded if a later state is up to date, and is not built on it. */
type Blocked<Kind, Cause> = About & {
  readonly kind: Kind;
  readonly cause: Cause;
  readonly isSuperseded?: boolean;
};

/** What to do about one batch. */
export type Action =
  | Compute
  | Check
  | (About & { readonly kind: 'retract' })
  | Blocked<'wait', Wait>
  | Blocked<'refuse', Refusal>;
