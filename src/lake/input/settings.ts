import { z } from 'zod';
import { intakeSettingsSchema } from '../../intake/settings.ts';

/** The `input` settings that decide which files are read, and into which batch. They shape no row. */
export const findingSettings = {
  ignore: z
    .array(z.string().min(1))
    .default([])
    .describe('Files and folders that are not to be read or reported, written as in .gitignore.'),
  batchFrom: z
    .enum(['batch_id', 'date'])
    .default('batch_id')
    .describe('With "date", a folder such as dt=2026-01-05/ or 2026/01/05/ is the batch 20260105.'),
  missingFiles: z
    .enum(['expired', 'withdrawn'])
    .default('expired')
    .describe(
      'What deleting an input file means: its rows stay (expired), or they leave the lake (withdrawn).',
    ),
};

/** All the `input` settings. */
export const inputSettingsSchema = intakeSettingsSchema.extend(findingSettings);

export type InputSettings = z.output<typeof inputSettingsSchema>;
