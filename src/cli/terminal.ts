import { sep } from 'node:path';
import { harmless } from '../display/harmless.ts';
import type { Progress } from '../lake/driver.ts';

const TICK_MILLISECONDS = 1000;

let ticker: NodeJS.Timeout | undefined;

function clearProgress(): void {
  if (!ticker) return;
  clearInterval(ticker);
  ticker = undefined;
  process.stderr.write('\r\x1b[K');
}

/** On a terminal, shows which task is running and for how long, once it has taken a second. */
export function showProgress({ stage, batchId, tasksDone, tasks }: Progress): void {
  if (!process.stderr.isTTY) return;
  const wasShowing = ticker !== undefined && tasksDone > 0;
  clearInterval(ticker);
  const draw = (): void => {
    const step = tasks > 1 ? `, task ${tasksDone + 1} of ${tasks}` : '';
    process.stderr.write(`\r\x1b[K${stage} batch ${batchId}${step} … ${Math.round(process.uptime())} s`);
  };
  if (wasShowing) draw();
  ticker = setInterval(draw, TICK_MILLISECONDS).unref();
}

/** Prints lines of the result. */
export function say(...lines: string[]): void {
  clearProgress();
  process.stdout.write(`${harmless(lines.join('\n'))}\n`);
}

export function sayJson(value: unknown): void {
  clearProgress();
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

export function warn(message: string): void {
  clearProgress();
  process.stderr.write(`warning: ${harmless(message)}\n`);
}

export function complain(message: string): void {
  clearProgress();
  process.stderr.write(`error: ${harmless(message)}\n`);
}

/** A local path relative to the working folder, where that is shorter. */
export function shortPath(location: string): string {
  const here = `${process.cwd()}${sep}`;
  return location.startsWith(here) ? location.slice(here.length) : location;
}
