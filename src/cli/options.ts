import { type Command, InvalidArgumentError } from 'commander';
import type { MachineOptions } from '../project/lake.ts';
import { findSettings } from '../project/load-settings.ts';
import type { Invocation } from '../project/running.ts';
import { showProgress } from './terminal.ts';

/** The flags that every command has, and those of the commands that write. */
export interface Flags {
  readonly config?: string;
  readonly json?: boolean;
  readonly memory?: number;
  readonly threads?: number;
  readonly strict?: boolean;
  readonly shards?: number;
  readonly acceptLoss?: readonly string[];
  readonly select?: readonly string[];
}

const LEAST_MEMORY = 256e6;

/** A parser of a flag's whole number. */
export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text)) && Number(text) >= least)
      return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

/** Parses a flag's number that may have decimals. */
export function amount(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number, 0 or more.');
}

/** Parses `512MB`, `1.5GB` or `2GiB` to bytes. */
export function memorySize(text: string): number {
  const [, number, unit = '', binary] = /^(\d*\.?\d+) ?([MGT])(i?)B?$/i.exec(text) ?? [];
  const bytes = Number(number) * (binary ? 1024 : 1000) ** ('MGT'.indexOf(unit.toUpperCase()) + 2);
  if (bytes >= LEAST_MEMORY) return Math.floor(bytes);
  throw new InvalidArgumentError('Give a size of 256MB or more, such as 512MB or 4GB.');
}

/** Adds the flags of a command that writes to the lake. */
export function writing(command: Command): Command {
  return command
    .option('--strict', 'fail if any row is set aside, or any file is not read')
    .option('--shards <n>', 'use exactly this many shards', wholeNumber(1))
    .option(
      '--accept-loss <stage>',
      "keep this stage's stored rows if changed settings need input that was deleted; may be repeated",
      (name: string, others: string[] = []) => [...others, name],
    );
}

/** Adds `--select`. */
export function selecting(command: Command): Command {
  return command.option(
    '-s, --select <stage>',
    'only this stage; +NAME adds all that it reads, and NAME+ all that reads it; may be repeated',
    (name: string, others: string[] = []) => [...others, name],
  );
}

/** What the flags allow a command to use of the machine. */
export function machineOptions(flags: Flags): MachineOptions {
  return { memoryBytes: flags.memory, threads: flags.threads };
}

/** The run options that the flags and the settings file ask for. */
export function runOptions(flags: Flags): Invocation {
  const { strict, shards, acceptLoss, select } = flags;
  return {
    ...machineOptions(flags),
    ...findSettings(flags.config),
    strict,
    shards,
    acceptLoss,
    select,
    onProgress: showProgress,
  };
}
