import { join } from 'node:path';
import { pythonWith, root } from '../scripts/tools.ts';
import type { Workload } from './workloads.ts';

export interface Contender {
  readonly name: string;
  command(workload: Workload, input: string, output: string): string[];
  /** The floor writes its input back, so its output is not compared. */
  readonly isFloor?: boolean;
  /** One run will do: it is far behind. */
  readonly runsOnce?: boolean;
}

/** Holds Polars to the two cores that Spark's `local[2]` has, and keeps Spark on loopback. */
export const PEER_ENVIRONMENT = { POLARS_MAX_THREADS: '2', SPARK_LOCAL_IP: '127.0.0.1' };

/** The Python that has PySpark and Polars, installed on first use. */
export const peerPython = (): string => pythonWith('pyspark==4.3.0', 'polars==2.2.0');

export const peer = (file: string): string => join(root, 'bench/peers', file);

/** The built command, on two cores. */
export const BATCHLAKE = [process.execPath, join(root, 'dist/cli/main.js'), '--threads', '2'];

function ours(name: string, ...flags: string[]): Contender {
  return {
    name,
    command: (workload, input, output) => [...BATCHLAKE, ...workload.command(input, output), ...flags],
  };
}

function script(name: string, program: () => string, file: string, ...rest: string[]): Contender {
  return {
    name,
    command: (workload, input, output) => [program(), peer(file), workload.name, input, output, ...rest],
  };
}

export const OURS = ours('ours');

export const CONTENDERS: readonly Contender[] = [
  OURS,
  ours('ours-3GB', '--memory', '3GB'),
  ours('ours-1GB', '--memory', '1GB'),
  ours('ours-16-shards', '--shards', '16'),
  { ...script('spark', peerPython, 'spark_jobs.py'), runsOnce: true },
  script('polars-streaming', peerPython, 'polars_jobs.py', 'streaming'),
  script('polars-in-memory', peerPython, 'polars_jobs.py', 'in-memory'),
  script('bare', () => process.execPath, 'duckdb-jobs.mjs', 'bare'),
  { ...script('floor', () => process.execPath, 'duckdb-jobs.mjs', 'floor'), isFloor: true },
];
