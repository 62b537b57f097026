import { z } from 'zod';
import { inputSettingsSchema } from '../lake/input/settings.ts';
import { declarations } from '../models/settings.ts';
import type { BuiltIn } from '../pipelines/built-in.ts';
import * as list from '../pipelines/list.ts';

/** The name of a built-in pipeline. */
export type PipelineName = keyof typeof list;

/** The built-in pipelines by name, in their order. */
export const builtIns: ReadonlyMap<PipelineName, BuiltIn> = new Map(
  (Object.entries(list) as [PipelineName, BuiltIn][]).sort(([, a], [, b]) => a.place - b.place),
);

const names = [...builtIns.keys()];
const sections = Object.fromEntries([...builtIns].map(([name, { settings }]) => [name, settings])) as {
  [Name in PipelineName]: (typeof list)[Name]['settings'];
};

/** The shape of the settings file, with every default. */
export const settingsSchema = z.strictObject({
  $schema: z.string().optional().describe('For editors: the path of the JSON Schema.'),
  pipelines: z.array(z.enum(names)).default(names).describe('The built-in pipelines to run and deploy.'),
  ...declarations,
  input: inputSettingsSchema.prefault({}).describe('How input files are found and read.'),
  badRows: z
    .strictObject({
      maxRows: z.int().min(0).default(10),
      maxPercent: z.number().min(0).max(100).default(10),
      strict: z
        .boolean()
        .default(false)
        .describe('Fail on any row that is set aside, and on any file that is not read.'),
    })
    .prefault({})
    .describe("A batch fails if a table's bad rows exceed both maxRows and maxPercent."),
  ...sections,
  shards: z
    .union([z.literal('auto'), z.int().min(1).max(4096)])
    .default('auto')
    .describe('A fixed number of shards. "auto" goes by the size of the input and the memory.'),
  keepBatches: z
    .union([z.literal('all'), z.int().min(1)])
    .default('all')
    .describe('How many of the newest batches to keep. Sources of additions and changes keep all.'),
  compactAfterBatches: z
    .union([z.literal('never'), z.int().min(2)])
    .default(20)
    .describe(
      'The fewest batches of additions or changes that are merged into a copy that is quicker to read.',
    ),
  iceberg: z
    .union([z.boolean(), z.array(z.string())])
    .default(false)
    .describe('Keep the current state of every dataset, or of those listed, as an Iceberg table too.'),
  retentionDays: z
    .number()
    .min(0)
    .default(7)
    .describe('How long vacuum leaves replaced and abandoned files.'),
  cloud: z
    .strictObject({
      quietSeconds: z
        .int()
        .min(0)
        .max(300)
        .default(10)
        .describe('How long uploads are gathered before a stage starts.'),
      maxConcurrency: z
        .int()
        .min(1)
        .max(1000)
        .default(8)
        .describe('How many splits or shards of one batch run at once.'),
      sweepMinutes: z
        .int()
        .min(0)
        .max(10_080)
        .default(60)
        .describe('How often every stage is started, whether or not a file came. 0 is never.'),
      vacuum: z.boolean().default(true).describe('Whether vacuum runs once a day.'),
      waitingAlarmHours: z
        .number()
        .positive()
        .default(24)
        .describe('How long a batch may wait before an alarm.'),
    })
    .prefault({}),
});

/** Settings with every default filled in. */
export type Settings = z.output<typeof settingsSchema>;

/** Settings as a user writes them: every key is optional. */
export type SettingsInput = z.input<typeof settingsSchema>;
