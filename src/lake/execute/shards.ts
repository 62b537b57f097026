import { usableBytes } from '../../engine/resources.ts';
import { DataError } from '../../errors.ts';
import { figure } from '../../words.ts';
import { batchIds } from '../log/batches.ts';
import type { Job, ScanFile } from '../plan/job.ts';
import { overlaps, rangeBy, rangeOf, shardAt } from '../table/positions.ts';
import type { Attempt } from './attempt.ts';
import type { Scan, Worker } from './computation.ts';
import { relationsOf } from './shuffle.ts';
import { csvBytes, isDivisible, largestTask, mustBeHashable, mustFit, totalCsvBytes } from './sizes.ts';
import { type Capacity, firstParts, loadsOf, MOST_FILES_PER_TASK, type SplitInput } from './split-inputs.ts';

/** How a job is divided among tasks. */
export type Division = Pick<Attempt, 'shards' | 'splits' | 'relations' | 'direct'> & {
  readonly splitInputs: readonly SplitInput[];
};

const MOST_SHARDS = 4096;
/** The items of both Maps travel in the execution's state. */
const MOST_SPLITS = 10_000;
/** A worker spills what does not fit its memory. With more than this for each byte of memory, spilling gets slow. */
const BYTES_PER_MEMORY = 4;
const USUAL_SECONDS_PER_BYTE = 50e-9;
/** What a byte of a streamed scan counts for. */
const STREAMED_FACTOR = 1 / 4;
/** Splitting streams or spills, so one task can take on more than one shard does. */
const SHARDS_PER_SPLIT = 2;
/** A shard is planned to take this much of a task's time, which leaves room for a slow core and uneven keys. */
const SHARE_OF_TIME = 1 / 3;
/** Each block costs two requests. Splits grow until their blocks are this large, or until a worker is full. */
const WORTHWHILE_BLOCK = 8 * 1024 ** 2;
/** No number of shards makes a split smaller than this, since it would gain nothing. */
const SMALLEST_SPLIT = 4 * 1024 ** 2;
/** Parquet is read in place, so its rows take no scratch space before they are sorted, and less time. */
const PARQUET_PER_OTHER = 2;

export function filesOf({ files }: Pick<Job, 'files'>, scan: Scan): ScanFile[] {
  return files.filter((file) => file.scan === scan.name);
}

/** Whether a scan's files can only be read together, one range of `meetBy` at a time. */
function mustMeet(job: Job, scan: Scan): boolean {
  return !scan.isLookup && scan.meetBy !== undefined && batchIds(filesOf(job, scan)).length > 1;
}

/** The files of a scan that shards fetch themselves. One that more than two shards would need is split instead. */
function readDirectly({ stage, resources }: Worker, job: Job, scan: Scan, shards: number): ScanFile[] {
  if (scan.isLookup || scan.isOnDemand) return filesOf(job, scan);
  if (mustMeet(job, scan)) return [];
  const position = stage.sharding?.position?.(scan.name);
  const near = filesOf(job, scan).filter((file) => {
    const range = csvBytes(file) <= largestTask(resources) && rangeBy(file, position);
    return range && shardAt(range[1] - 1, shards) - shardAt(range[0], shards) < 2;
  });
  return (near.length * 2) / shards > MOST_FILES_PER_TASK ? [] : near;
}

function splitsByRange(files: readonly ScanFile[], meetBy: string | undefined, limit: number): SplitInput[] {
  const count = Math.min(MOST_SHARDS, Math.max(1, Math.ceil(totalCsvBytes(files) / limit)));
  return Array.from({ length: count }, (_, index) => {
    const within = rangeOf(index, count);
    return {
      inputs: [],
      described: {},
      files: files.filter((file) => overlaps(rangeBy(file, meetBy) ?? within, within)),
      within,
      passes: 1,
    };
  });
}

function splitsByFile(
  run: Worker,
  { inputs }: Job,
  files: readonly ScanFile[],
  capacity: Capacity,
): SplitInput[] {
  const firstPart = firstParts(inputs);
  const withFirstParts = (id: number): number[] => {
    const { key = '', table = '' } = inputs[id] ?? {};
    return [id, ...table.split(',').flatMap((own) => firstPart(own, key) ?? [])];
  };
  return loadsOf([...inputs, ...files], capacity).map(({ parts, filled }) => {
    const own = parts.flatMap(({ index: id, slice }) => (id < inputs.length ? [{ id, slice }] : []));
    const known = own.flatMap(({ id }) => withFirstParts(id));
    return {
      inputs: own,
      described: Object.fromEntries(known.flatMap((id) => (inputs[id] ? [[id, inputs[id]]] : []))),
      files: parts.flatMap(({ index, slice }) => {
        const file = files[index - inputs.length];
        return file ? [{ ...file, slice }] : [];
      }),
      passes: Math.max(1, Math.ceil((filled * capacity.parquet) / largestTask(run.resources))),
    };
  });
}

/** How many shards a job should have, before `MOST_SHARDS` caps them, and the size of a split for that many. */
function sizesFor(run: Worker, job: Job, leastShards: number): { wanted: number; capacity: Capacity } {
  const { stage, resources, settings } = run;
  if (!stage.sharding) return { wanted: 1, capacity: { parquet: 0, other: 0 } };
  const [memory, taskLimit] = [usableBytes(resources), largestTask(resources)];
  const scans = (stage.scans ?? []).filter((scan) => !scan.isLookup && !scan.isOnDemand);
  const fromLake = scans.flatMap((scan) => filesOf(job, scan));
  const [input, lake] = [totalCsvBytes(job.inputs), totalCsvBytes(fromLake)];
  const { memoryPerByte = 1 / BYTES_PER_MEMORY, secondsPerByte = USUAL_SECONDS_PER_BYTE } = stage.sharding;
  const { coreSeconds = Number.POSITIVE_INFINITY } = resources;
  const shardLimit = Math.min(
    memory / memoryPerByte,
    (coreSeconds * SHARE_OF_TIME) / secondsPerByte,
    stage.sharding.mostBytes ?? taskLimit,
    taskLimit,
  );
  const weightOf = (scan: Scan): number =>
    scan.isStreamed || job.mode === 'incremental' ? STREAMED_FACTOR : 1;
  const load = scans.reduce((sum, scan) => sum + totalCsvBytes(filesOf(job, scan)) * weightOf(scan), input);
  const needsSplits =
    job.inputs.length + fromLake.length > MOST_FILES_PER_TASK ||
    fromLake.some((file) => csvBytes(file) > taskLimit);
  const needed = Math.max(needsSplits ? 2 : 1, Math.ceil(load / shardLimit));
  const wanted = settings.shards === 'auto' ? Math.max(leastShards, needed) : settings.shards;

  if (!stage.sharding.position) {
    const each = wanted > needed || settings.shards !== 'auto' ? (input + lake) / wanted : shardLimit;
    const other = Math.max(1, Math.min(taskLimit, each));
    return { wanted, capacity: { parquet: Math.max(SMALLEST_SPLIT, other), other } };
  }
  // A Lambda's share of a core goes by its memory, so this also bounds a split's time.
  const full = Math.min(memory, taskLimit);
  const worthwhile = Math.max(shardLimit * SHARDS_PER_SPLIT, needed * WORTHWHILE_BLOCK);
  const mayNotFit = leastShards > 1 || resources.scratchBytes !== undefined;
  const upTo = (most: number): number => {
    const usual = Math.min(most, worthwhile);
    if (!mayNotFit || (wanted <= needed && leastShards <= MOST_SHARDS)) return usual;
    // More shards than the sizes call for mean that the sizes mislead, and they do so for splits too.
    const shrunk =
      (Math.min(usual, (input + lake) * SHARDS_PER_SPLIT) * Math.min(needed, MOST_SHARDS)) / wanted;
    return Math.min(usual, Math.max(SMALLEST_SPLIT, shrunk));
  };
  return { wanted, capacity: { parquet: upTo(full * PARQUET_PER_OTHER), other: upTo(full) } };
}

function mustBeFewEnough({ length }: readonly SplitInput[]): void {
  if (length <= MOST_SPLITS) return;
  throw new DataError(
    `It needs ${figure(length)} split tasks, and one batch may have ${figure(MOST_SPLITS)}. Give the workers more memory, or send it as several batches.`,
  );
}

/**
 * How many shards a job needs, and which task splits which files.
 *
 * @throws DataError if a file or the whole job is too large.
 */
export function divide(run: Worker, job: Job, leastShards: number): Division {
  const { stage, resources } = run;
  const { wanted, capacity } = sizesFor(run, job, leastShards);
  const shards = Math.min(MOST_SHARDS, wanted);
  const scans = shards > 1 ? (stage.scans ?? []) : [];
  const direct = new Set(scans.flatMap((scan) => readDirectly(run, job, scan, shards)));
  const loose = scans.flatMap((scan) =>
    mustMeet(job, scan) ? [] : filesOf(job, scan).filter((file) => !direct.has(file)),
  );
  const divided = new Set([...(shards > 1 ? job.inputs : []), ...loose].filter(isDivisible));
  const onDemand = new Set(stage.scans?.flatMap(({ name, isOnDemand }) => (isOnDemand ? [name] : [])));
  for (const file of [...job.inputs, ...job.files.filter(({ scan }) => !onDemand.has(scan))])
    if (!divided.has(file)) mustFit(resources, file, 'file');
  for (const file of job.inputs) mustBeHashable(resources, file);
  if (shards === 1) return { shards, splits: 0, relations: [], direct: [], splitInputs: [] };

  const byFile = splitsByFile(run, job, loose, capacity);
  if (!stage.sharding?.position) {
    mustBeFewEnough(byFile);
    return {
      shards: Math.max(1, byFile.length),
      splits: 0,
      relations: [],
      direct: [],
      splitInputs: byFile[1] ? byFile : [],
    };
  }
  const splitInputs = [
    ...byFile,
    ...scans.flatMap((scan) =>
      mustMeet(job, scan) ? splitsByRange(filesOf(job, scan), scan.meetBy, capacity.other) : [],
    ),
  ];
  mustBeFewEnough(splitInputs);
  // Even with no file to split, one task must write the rows that all shards share.
  if (splitInputs.length === 0) splitInputs.push({ inputs: [], described: {}, files: [], passes: 1 });
  return {
    shards,
    splits: splitInputs.length,
    relations: relationsOf(stage),
    direct: job.files.flatMap((file, index) => (direct.has(file) ? [index] : [])),
    splitInputs,
  };
}
