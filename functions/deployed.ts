import { mkdir, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Lake } from '../src/project/lake.ts';
import { type Definition, projectOf } from '../src/project/project.ts';
import { openStore } from '../src/store/open-store.ts';
import { type LakeConfig, readProjectFile } from './config.ts';

const { AWS_LAMBDA_FUNCTION_MEMORY_SIZE, AWS_LAMBDA_LOG_STREAM_NAME = '' } = process.env;

/** The stack's lake, with the project that this function was deployed with and the machine that it runs on. */
export async function deployedLake({ buckets }: LakeConfig, scratchBytes = 0): Promise<Lake> {
  return new Lake(await openStore(`s3://${buckets.lake}`), projectOf(readProjectFile<Definition>()), {
    memoryBytes: Number(AWS_LAMBDA_FUNCTION_MEMORY_SIZE) * 1024 ** 2,
    threads: availableParallelism(),
    // Named after the execution environment, because on an emulator several of them share one /tmp.
    scratchRoot: join(tmpdir(), `batchlake-${AWS_LAMBDA_LOG_STREAM_NAME.replace(/\W/g, '')}`),
    scratchBytes,
    // Lambda allows 15 minutes, and gives a whole core from 1,769 MB on.
    coreSeconds: 15 * 60 * Math.min(1, Number(AWS_LAMBDA_FUNCTION_MEMORY_SIZE) / 1769),
  });
}

/** Runs a call with an empty scratch folder, and removes that afterwards. */
export async function withScratch<T>({ resources }: Lake, call: () => Promise<T>): Promise<T> {
  const clear = (): Promise<void> => rm(resources.scratchRoot, { recursive: true, force: true });
  // A call that timed out or ran out of memory has left its files behind.
  await clear();
  await mkdir(resources.scratchRoot);
  return call().finally(clear);
}
