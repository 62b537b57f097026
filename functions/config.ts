import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Folder } from './access.ts';

/** The environment variable through which the construct tells a function about its stack, as JSON. */
export const CONFIG_VARIABLE = 'BATCHLAKE_CONFIG';

/** What a function knows of the project lies beside its code, because the environment holds only 4 KB. */
export const PROJECT_FILE = 'project.json';

/** The names of a deployment's two buckets. */
export interface BucketNames {
  readonly input: string;
  readonly lake: string;
}

/** A folder that executions of the attribute job may name. */
export interface Location extends Folder {
  readonly write: boolean;
}

/** What every function that works on the lake is told. */
export interface LakeConfig {
  readonly buckets: BucketNames;
  /** The value of the metrics' `stack` dimension. */
  readonly stack: string;
}

/** What a stage's handler is told. */
export interface StageConfig extends LakeConfig {
  readonly stage: string;
  readonly scratchBytes: number;
  /** Only for the stage that executions may call with paths of their own. */
  readonly locations?: readonly Location[];
}

/** What the sweeper is told. */
export interface SweeperConfig extends LakeConfig {
  readonly queueUrl: string;
  /** The folders of the input bucket that are set aside for calls. */
  readonly calledFolders: readonly string[];
}

/** What the dispatcher is told. */
export interface DispatcherConfig {
  readonly buckets: BucketNames;
  readonly stateMachineArn: string;
  /** The queue that has no quiet period. */
  readonly queueUrl: string;
  readonly deadLetterUrl: string;
}

/** What the dispatcher knows of the project. */
export interface Routes {
  readonly stages: readonly {
    readonly name: string;
    /** Its input folder, and the stage whose log holds that folder's withdrawals. */
    readonly input?: { readonly folder: string; readonly owner: string } | undefined;
    readonly upstream: readonly string[];
  }[];
  /** The `input.ignore` setting. */
  readonly ignore: readonly string[];
}

/** What the function that updates Glue is told. */
export interface CatalogConfig extends LakeConfig {
  readonly database: string;
}

/** This function's configuration. */
export function readConfig<Config>(): Config {
  const text = process.env[CONFIG_VARIABLE];
  if (text === undefined) throw new Error(`${CONFIG_VARIABLE} is not set.`);
  return JSON.parse(text) as Config;
}

/** What this function knows of the project. */
export function readProjectFile<Content>(): Content {
  return JSON.parse(readFileSync(join(process.env.LAMBDA_TASK_ROOT ?? '.', PROJECT_FILE), 'utf8')) as Content;
}
