import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';

const POLL_MILLISECONDS = 50;

export interface Measurement {
  readonly seconds: number;
  /** Of all its threads and of the processes that it waited for. */
  readonly cpuSeconds: number;
  readonly peakBytes: number;
}

/** Notes the peak resident size of a process and its descendants, as Linux reports it. Spark's JVM is a child. */
function notePeaks(pid: string, peaks: Map<string, number>): void {
  try {
    const kilobytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    if (kilobytes) peaks.set(pid, Number(kilobytes) * 1024);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8');
    for (const child of children.split(' ').filter(Boolean)) notePeaks(child, peaks);
  } catch {
    // The process has just ended, or this is not Linux.
  }
}

/** The CPU time of the children that have ended, which Linux counts in hundredths of a second. */
function childrenSeconds(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ')[1]?.split(' ') ?? [];
  return (Number(fields[13]) + Number(fields[14])) / 100;
}

/** Runs a command to its end, and gives its times and the sum of its processes' peak memory. */
export async function measure(
  [command = '', ...args]: readonly string[],
  env: NodeJS.ProcessEnv = {},
  exitCode = 0,
): Promise<Measurement> {
  const peaks = new Map<string, number>();
  const [start, cpuBefore] = [performance.now(), childrenSeconds()];
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const poll = setInterval(() => notePeaks(String(child.pid), peaks), POLL_MILLISECONDS);
  const errors: string[] = [];
  child.stderr.on('data', (text) => errors.push(String(text)));
  const [code] = await once(child, 'exit').finally(() => clearInterval(poll));
  const seconds = (performance.now() - start) / 1000;
  if (code !== exitCode)
    throw new Error(`${[command, ...args].join(' ')} failed:\n${errors.join('').slice(-3000)}`);
  return {
    seconds,
    cpuSeconds: childrenSeconds() - cpuBefore,
    peakBytes: [...peaks.values()].reduce((sum, bytes) => sum + bytes, 0),
  };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (
    ((sorted[Math.floor((sorted.length - 1) / 2)] ?? Number.NaN) +
      (sorted[Math.floor(sorted.length / 2)] ?? Number.NaN)) /
    2
  );
}
