import { posix } from 'node:path';
import { ChangedError, DataError } from '../../errors.ts';
import { inParallel } from '../../parallel.ts';
import { listed } from '../../words.ts';
import { SIGNALS } from '../log/layout.ts';
import { append, entryHead, nextAttempt, readLog } from '../log/log.ts';
import type { LoggedInput } from '../log/log-state.ts';
import { untilSettled } from '../log/partitions.ts';
import type { InputFile, WithdrawnFile } from '../log/record.ts';
import { type ComparedInput, compareInput } from './compare.ts';
import { byContent, ContentReader } from './content.ts';
import { hasInput, type InputBatch, nameOf } from './input-batch.ts';
import { type Listing, scanInput } from './listing.ts';
import { isWithdrawalOf } from './matching.ts';
import type { InputRun } from './stage-input.ts';

/** Input to take out of the lake, or to let back in. */
export interface Withdrawal {
  readonly batchId: number;
  /** Paths within the input folder, or their ends. Default: every file of the batch. */
  readonly files?: readonly string[] | undefined;
  readonly undo?: boolean | undefined;
}

/** The names of the files that a withdrawal, or its undoing, was about. */
export interface WithdrawnNames {
  readonly files: readonly string[];
  /** Set if an undo cannot bring back the rows of some of them, because they are no longer in the input. */
  readonly missing?: readonly string[];
}

/** The files with this whole path, or else those whose paths end like it. */
function named<File extends InputFile>(
  files: readonly File[],
  name: string,
): { found: File[]; isExact: boolean } {
  const wanted = posix.normalize(name);
  const exact = files.filter((file) => [file.key, nameOf(file)].includes(wanted));
  if (exact.length > 0) return { found: exact, isExact: true };
  const endsAlike = (path: string): boolean => path.endsWith(`/${wanted}`) || wanted.endsWith(`/${path}`);
  return { found: files.filter((file) => endsAlike(nameOf(file))), isExact: false };
}

/** The files that each name stands for: by whole path, or else by the end of exactly one. */
function chosen<File extends InputFile>(
  files: readonly File[],
  { batchId, files: names, undo }: Withdrawal,
): File[] {
  return (names?.length ? names : [undefined]).flatMap((name) => {
    if (name === undefined) return files;
    const { found, isExact } = named(files, name);
    const paths = [...new Set(found.map(nameOf))];
    if (found.length > 0 && (isExact || paths.length === 1)) return found;
    throw new DataError(
      found.length > 0
        ? `${name} could be any of ${listed(paths)}. Give its whole path.`
        : `Batch ${batchId} has no ${undo ? 'withdrawn ' : ''}file ${name}. It has ${listed([...new Set(files.map(nameOf))], 10)}.`,
    );
  });
}

/** Every file of the batch that any stage has taken in or would, each with a hash if it is there. */
async function filesOf(
  run: InputRun,
  batches: readonly InputBatch[],
  withdrawal: Withdrawal,
): Promise<InputFile[]> {
  const { location } = run;
  const known = batches.flatMap((batch) => [
    ...batch.kept,
    ...batch.dropped.map(({ file }) => file),
    ...batch.withdrawn,
  ]);
  const others = batches.flatMap((batch) => [
    ...batch.added,
    ...batch.passedOver.filter((file) => !file.isNotData),
  ]);
  const seen = new Set(known.map((file) => `${file.fingerprint} ${nameOf(file)}`));
  const fresh = new Set(
    others.filter(
      (file) => !seen.has(`${file.fingerprint} ${file.key}`) && seen.add(`${file.fingerprint} ${file.key}`),
    ),
  );
  const all = [...known, ...fresh];
  const reader = new ContentReader();
  return inParallel(all.length > 0 ? chosen(all, withdrawal) : [], async (file) => {
    if (!location || file.hash || !fresh.has(file)) return file;
    const listedFile = { ...file, modified: 0 };
    await reader.hash(location.store, listedFile, false);
    return { ...file, hash: reader.hashOf(listedFile)?.hash };
  });
}

/** Files that are back in already are passed over, so that a command that was cut short can be repeated. */
function filesToUndo(batches: readonly InputBatch[], withdrawal: Withdrawal): WithdrawnFile[] {
  const withdrawn = batches[0]?.withdrawn ?? [];
  const others = batches.flatMap((batch) => [...batch.kept, ...batch.added, ...batch.passedOver]);
  const isBack = (name: string): boolean =>
    named(withdrawn, name).found.length === 0 && named(others, name).found.length > 0;
  const { files = [] } = withdrawal;
  const left = files.filter((name) => !isBack(name));
  if (withdrawn.length === 0 || (files.length > 0 && left.length === 0)) return [];
  return chosen(withdrawn, { ...withdrawal, files: left });
}

/** The names of those withdrawn files that are in neither the input nor the lake. With no listing, none is known. */
function goneForGood(
  files: readonly WithdrawnFile[],
  listing: Listing | undefined,
  known: LoggedInput | undefined,
): string[] {
  if (!listing || !known) return [];
  const there = new Set(listing.batches.get(known.batchId)?.map(({ key }) => key));
  // Until a run has acted on the withdrawal, the lake still has the rows.
  const stored = byContent(known.read, (file) => file);
  return files
    .filter((file) => !there.has(nameOf(file)) && !stored(file).some((each) => isWithdrawalOf(file, each)))
    .map(nameOf);
}

async function record(
  runs: readonly [InputRun, ...InputRun[]],
  withdrawal: Withdrawal,
): Promise<WithdrawnNames> {
  const [run] = runs;
  const { layout } = run;
  const { batchId, undo } = withdrawal;
  const owner = await readLog(layout);
  const scan = await scanInput(run);
  const compared: ComparedInput[] = [];
  for (const each of runs) {
    const log = each === run ? owner : await readLog(each.layout);
    compared.push(
      await compareInput({ run: each, log, owner, ...scan, treatsMissingAsWithdrawn: () => false }),
    );
  }
  const inputs = compared.map(({ input = [] }) => input);
  const batches = inputs.flat().filter((batch) => batch.batchId === batchId);
  const before = batches[0]?.withdrawn ?? [];
  const files = undo ? filesToUndo(batches, withdrawal) : await filesOf(run, batches, withdrawal);
  if ((undo ? batches : files).length === 0) {
    const others = [
      ...new Set(
        inputs
          .flat()
          .filter(hasInput)
          .map((batch) => batch.batchId),
      ),
    ].reverse();
    throw new DataError(
      `${run.stage.input?.folder} has no batch ${batchId}. It has ${others.length > 0 ? listed(others, 10) : 'no batches'}.`,
    );
  }

  const undone = new Set<InputFile>(undo ? files : []);
  const withdrawn: WithdrawnFile[] = before.filter((file) => !undone.has(file));
  const withdrawnAt = new Date().toISOString();
  const asked = (undo ? [] : files).map((file) => ({ ...file, movedTo: undefined, withdrawnAt }));
  const alike = byContent([...withdrawn, ...asked], (file) => file);
  const taken = new Set(withdrawn);
  for (const file of asked) {
    if (alike(file).some((each) => taken.has(each) && isWithdrawalOf(each, file))) continue;
    taken.add(file);
    withdrawn.push(file);
  }
  if (withdrawn.length !== before.length) {
    const entry = {
      ...entryHead(layout, nextAttempt(owner)),
      kind: undo ? ('undo' as const) : ('withdrawal' as const),
    };
    // Once a file is withdrawn here, no run could tell that it had moved here, and its rows would stay where it was.
    const elsewhere = compared[0]?.fileNotes.filter((batch) => batch.batchId !== batchId) ?? [];
    if (!(await append(layout, { ...entry, batches: [...elsewhere, { batchId, withdrawn }] })))
      throw new ChangedError(layout.commits);
  }
  await layout.store.write(layout.home + SIGNALS.withdrawn, withdrawnAt);
  const missing = goneForGood(
    before.filter((file) => undone.has(file)),
    scan.listing,
    owner.input(batchId),
  );
  return { files: [...new Set(files.map(nameOf))], ...(missing.length > 0 && { missing }) };
}

/**
 * Notes in the log that input is withdrawn, or no longer is, and gives the files' names. The next run acts on it.
 * `runs` are those of the stages that read the folder, its owner first.
 */
export function withdrawInput(
  runs: readonly [InputRun, ...InputRun[]],
  withdrawal: Withdrawal,
): Promise<WithdrawnNames> {
  return untilSettled(() => record(runs, withdrawal));
}
