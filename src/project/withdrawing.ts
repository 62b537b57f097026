import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { UsageError } from '../errors.ts';
import type { InputLocation } from '../lake/input/stage-input.ts';
import { type Withdrawal, type WithdrawnNames, withdrawInput } from '../lake/input/withdraw.ts';
import { mustExist } from '../store/locations.ts';
import { openStore } from '../store/open-store.ts';
import type { Lake } from './lake.ts';
import { inputLocations, openLake } from './open.ts';
import { readersByFolder } from './project.ts';

/** What a withdrawal, or its undoing, was about. */
export interface Withdrawn extends WithdrawnNames {
  readonly folder: string;
  readonly batchId: number;
  readonly undo: boolean;
}

const withdrawalSchema = z.object({
  batchId: z.int().min(0),
  files: z.array(z.string().min(1)).min(1).optional(),
  undo: z.boolean().default(false),
});

/** Notes a withdrawal in an open lake. `input` is the input's root, if the caller knows it. */
export async function withdrawIn(
  lake: Lake,
  name: string,
  request: unknown,
  input?: string,
): Promise<Withdrawn> {
  const parsed = withdrawalSchema.safeParse(request);
  if (!parsed.success) {
    const problems = parsed.error.issues.map((issue) => [...issue.path, issue.message].join(': '));
    throw new UsageError(
      `The withdrawal is wrong (${problems.join('; ')}). It takes batchId, files and undo.`,
    );
  }
  const folders = readersByFolder(lake.project);
  const folder =
    name
      .replace(/[/\\]+$/, '')
      .split(/[/\\]/)
      .at(-1) ?? '';
  const stages = folders.get(folder);
  if (!stages) {
    const known = [...folders.keys()];
    throw new UsageError(
      `No stage reads an input folder named ${name}. Did you mean ${closest(folder, known)}? The folders are ${known.join(', ')}.`,
    );
  }
  const [owner, ...others] = stages;
  const [location] = await inputLocations(lake, owner, input);
  const source: InputLocation | undefined =
    location === undefined ? undefined : { store: await openStore(location), looseBatchId: 0 };
  const names = await withdrawInput(
    [lake.bind(owner, source), ...others.map((stage) => lake.bind(stage, source))],
    parsed.data,
  );
  return { folder, batchId: parsed.data.batchId, ...names, undo: parsed.data.undo };
}

/** Notes a withdrawal in the lake at a location. */
export async function withdrawFrom(
  location: string,
  folder: string,
  request: Withdrawal & { readonly input?: string | undefined },
): Promise<Withdrawn> {
  mustExist(location, 'lake');
  if (request.input !== undefined) mustExist(request.input, 'input folder');
  return withdrawIn((await openLake(location, {})).lake, folder, request, request.input);
}
