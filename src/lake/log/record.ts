import { z } from 'zod';
import { DataError } from '../../errors.ts';

/** The version of the lake's bookkeeping that this release writes, and the newest that it reads. */
export const FORMAT_VERSION = 3;

const inputFileSchema = z.object({
  /** Relative to the stage's input folder. */
  key: z.string(),
  batchId: z.number(),
  size: z.number(),
  /** Says when to look at the content again. */
  fingerprint: z.string(),
  /** SHA-256 of the content, once it has been read. Format 1 has none. */
  hash: z.string().optional(),
  /** The tables that the file holds, with commas between them; empty if it holds none. */
  table: z.string(),
  /** Its content shows that it is not data at all. */
  isNotData: z.boolean().optional(),
  /** A digest of the settings under which it seemed so. Others may find rows in it. */
  judgedUnder: z.string().optional(),
  /** The factor from its size to that of the same rows as plain CSV. */
  expansion: z.number().optional(),
  /** Formats 1 and 2 leave that to its name. */
  isParquet: z.boolean().optional(),
  rows: z.number().optional(),
  /** Where it is now, if it was renamed after it was read. Rows keep the name that they were read under. */
  renamedTo: z.string().optional(),
  /** The batch that it has moved to. */
  movedTo: z.number().optional(),
});

const outputFileSchema = z.object({
  dataset: z.string(),
  name: z.string(),
  size: z.number(),
  rows: z.number(),
  /** The key positions that the file can hold: from the first up to, not including, the second. */
  range: z.tuple([z.number(), z.number()]),
});

const dependencySchema = z.object({
  /** The dataset of another stage. Format 1 leaves it out, as does a stage that builds on its own batches. */
  dataset: z.string().optional(),
  batchId: z.number(),
  version: z.string(),
});

/** How some of a batch's dates were read where no setting said how, and one file of which that is so. */
export const inferenceSchema = z.object({
  column: z.string(),
  setting: z.enum(['dateOrder', 'format']),
  value: z.string(),
  isProved: z.boolean(),
  file: z.string(),
});

const checkResultSchema = z.object({
  name: z.string(),
  /** The batch at which the other datasets were read. */
  at: z.number(),
  /** A hash of the check and of the versions that it read. */
  digest: z.string(),
  /** More than 0 only for a check that warns. */
  rows: z.number(),
});

const common = {
  format: z.number(),
  stage: z.string(),
  /** The entry's place in the stage's log, from 1. */
  sequence: z.number(),
  attempt: z.string(),
  committedAt: z.string(),
  /** The version of batchlake that wrote it. Format 1 has none. */
  release: z.string().optional(),
};

const commitRecordSchema = z.object({
  ...common,
  kind: z.undefined().optional(),
  batchId: z.number(),
  revision: z.number(),
  mode: z.enum(['full', 'incremental']),
  /** Why the batch was computed again, or out of turn. */
  restated: z.string().optional(),
  /** The input folder: a URL, or a path relative to the stage's folder. */
  source: z.string().optional(),
  inputs: z.array(inputFileSchema),
  /** Input files whose rows were taken from an earlier revision, not read again. */
  carried: z.array(inputFileSchema).optional(),
  /** A hash of each header in its files that no column read. Absent where they are not known, or are too many. */
  otherHeaders: z.array(z.string()).optional(),
  inferences: z.array(inferenceSchema).optional(),
  /** Files of the batch that are not this stage's, kept so that they are identified only once. */
  passedOver: z.array(inputFileSchema),
  /** The input batches that differ from what the log had. Format 1 leaves that to a comparison. */
  changedInput: z.array(z.number()).optional(),
  /** The input batches whose rows were kept as an earlier definition read them, since their files are gone. */
  approximate: z.array(z.number()).optional(),
  /** Its dependencies: the lake batches that it was built on. */
  basis: z.array(dependencySchema),
  /** The stage's definition, and its hash. Formats 1 and 2 have no hash. */
  settings: z.record(z.string(), z.unknown()),
  fingerprint: z.string().optional(),
  /** The columns of each dataset. Formats 1 and 2 leave them to the settings. */
  columns: z.record(z.string(), z.array(z.object({ name: z.string(), type: z.string() }))).optional(),
  /** The stage's own notes on how it was computed. */
  parameters: z.record(z.string(), z.unknown()),
  shards: z.number(),
  /** The SQL for a row's position that the files' ranges go by. Format 1 leaves it to the stage. */
  keyedBy: z.string().optional(),
  files: z.array(outputFileSchema),
  counts: z.object({ read: z.number(), written: z.number(), setAside: z.number() }),
  /** The stage's own counts. */
  figures: z.record(z.string(), z.number()),
  warnings: z.array(z.string()),
  /** What the stage's query checks found before the commit. */
  checks: z.array(checkResultSchema).optional(),
});

const retractionSchema = z.object({
  ...common,
  kind: z.literal('retraction'),
  batchId: z.number(),
  reason: z.string(),
  /** The input batches of which the lake now holds nothing. */
  changedInput: z.array(z.number()),
  /** Their files that still count, so that the batch cannot come back without one that has expired. */
  kept: z.array(inputFileSchema).optional(),
});

const fileNoteSchema = z.object({
  ...common,
  /** The first kind notes files that were renamed, moved or copied. The other two are a user's commands. */
  kind: z.enum(['sighting', 'withdrawal', 'undo']),
  /** Each list that is given replaces the log's. */
  batches: z.array(
    z.object({
      batchId: z.number(),
      read: z.array(inputFileSchema).optional(),
      passedOver: z.array(inputFileSchema).optional(),
      withdrawn: z.array(inputFileSchema.extend({ withdrawnAt: z.string() })).optional(),
    }),
  ),
});

const acceptanceSchema = z.object({ ...common, kind: z.literal('acceptance'), fingerprint: z.string() });

const recheckSchema = z.object({
  ...common,
  kind: z.literal('check'),
  batchId: z.number(),
  checks: z.array(checkResultSchema),
});

const compactionSchema = z.object({
  ...common,
  kind: z.literal('compaction'),
  upTo: z.number(),
  fingerprint: z.string(),
  keyedBy: z.string().optional(),
  files: z.array(outputFileSchema),
});

const entrySchema = z.union([
  compactionSchema,
  commitRecordSchema,
  retractionSchema,
  fileNoteSchema,
  acceptanceSchema,
  recheckSchema,
]);

export type InputFile = z.infer<typeof inputFileSchema>;
export type WithdrawnFile = InputFile & { withdrawnAt: string };
export type OutputFile = z.infer<typeof outputFileSchema>;
export type CheckResult = z.infer<typeof checkResultSchema>;
export type Dependency = z.infer<typeof dependencySchema>;

/** One revision of one batch of one stage. Creating this record is what commits it. */
export type CommitRecord = z.infer<typeof commitRecordSchema>;
/** Takes a batch out of the lake, because a run from scratch would not have it. */
export type Retraction = z.infer<typeof retractionSchema>;
/** News of the input that changes no output by itself. */
export type FileNote = z.infer<typeof fileNoteSchema>;
/** A user's word that, under one definition, the rows stored so far may stand in for deleted input even at a loss. */
export type Acceptance = z.infer<typeof acceptanceSchema>;
/** A committed batch has passed the stage's query checks again, after they or what they read had changed. */
export type Recheck = z.infer<typeof recheckSchema>;
/** Files that hold all that the state needs of the batches up to one, as one definition read them. */
export type Compaction = z.infer<typeof compactionSchema>;
/** Anything in a stage's log. */
export type Entry = Compaction | CommitRecord | Retraction | FileNote | Acceptance | Recheck;

/** Parses one of the lake's JSON files, refusing a format that is newer than this release. */
export function parseVersioned<T>(schema: z.ZodType<T>, text: string, location: string): T {
  try {
    const value: unknown = JSON.parse(text);
    const { format } = z.object({ format: z.number() }).parse(value);
    if (format <= FORMAT_VERSION) return schema.parse(value);
    throw new DataError(
      `${location} has format version ${format}, but this batchlake reads versions up to ${FORMAT_VERSION}. Upgrade batchlake.`,
    );
  } catch (cause) {
    if (cause instanceof DataError) throw cause;
    throw new DataError(`${location} is damaged. Restore it from a backup or an earlier version.`, { cause });
  }
}

/** The log entry in `text`. */
export function parseEntry(text: string, location: string): Entry {
  return parseVersioned(entrySchema, text, location);
}

/** Whether a file holds rows of the table. */
export function holdsTable(file: InputFile, table: string): boolean {
  return file.table.split(',').includes(table);
}
