import type { Measurement } from './measure.ts';
import { type SizeName, WORKLOADS } from './workloads.ts';

export interface Result extends Measurement {
  readonly size: SizeName;
  readonly workload: string;
  readonly contender: string;
}

interface Target {
  readonly title: string;
  /** NaN where a contender was left out of the run. */
  readonly value: number;
  readonly must: number;
  readonly aim?: number;
  readonly higherIsBetter?: boolean;
}

const POLARS_BOUNDS = {
  attributes_full: { must: 1.1, aim: 0.8 },
  attributes_incremental: { must: 1.2, aim: 0.8 },
  customers: { must: 1.3, aim: 1 },
  documents: { must: 1.3, aim: 1 },
};

export function markdownTable(
  head: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function targets(results: readonly Result[]): Target[] {
  const find = (size: SizeName, workload: string, contender: string): Result | undefined =>
    results.find(
      (result) => result.size === size && result.workload === workload && result.contender === contender,
    );
  const time = (size: SizeName, workload: string, contender = 'ours'): number =>
    find(size, workload, contender)?.seconds ?? Number.NaN;
  const each = (
    title: string,
    value: (workload: string) => number,
    bounds: Omit<Target, 'title' | 'value'>,
  ): Target[] => WORKLOADS.map(({ name }) => ({ title: `${title}: ${name}`, value: value(name), ...bounds }));
  const overPolars = (title: string, clock: 'seconds' | 'cpuSeconds'): Target[] =>
    Object.entries(POLARS_BOUNDS).map(([name, bounds]) => {
      const of = (contender: string): number => find('large', name, contender)?.[clock] ?? Number.NaN;
      const value = of('ours') / Math.min(of('polars-streaming'), of('polars-in-memory'));
      return { title: `${title}: ${name}`, value, ...bounds };
    });
  const overOneWorker = (
    name: string,
    contender: string,
    clock: 'seconds' | 'cpuSeconds',
    must: number,
  ): Target => {
    const of = (who: string): number => find('large', name, who)?.[clock] ?? Number.NaN;
    return { title: `${contender} over ours, ${clock}: ${name}`, value: of(contender) / of('ours'), must };
  };
  const full = time('large', 'attributes_full');
  return [
    ...each(
      'Spark over ours, example size',
      (name) => time('example', name, 'spark') / time('example', name),
      { must: 10, aim: 20, higherIsBetter: true },
    ),
    ...each('Spark over ours, large', (name) => time('large', name, 'spark') / time('large', name), {
      must: 2,
      aim: 5,
      higherIsBetter: true,
    }),
    {
      title: 'Ours over the bare statement: attributes_full',
      value: full / time('large', 'attributes_full', 'bare'),
      must: 1.15,
      aim: 0.7,
    },
    ...overPolars('Ours over the best Polars, large', 'seconds'),
    ...overPolars('The same in CPU time', 'cpuSeconds'),
    {
      title: 'Incremental over full',
      value: time('large', 'attributes_incremental') / full,
      must: 0.2,
      aim: 0.05,
    },
    ...(['tenth', 'large'] as const).map((size) => ({
      title: `Free-form addresses over tidy ones, ${size}`,
      value: time(size, 'customers_free_form') / time(size, 'customers'),
      must: 3,
    })),
    ...each('Time for ten times the data', (name) => time('large', name) / time('tenth', name), {
      must: 12,
      aim: 10,
    }),
    ...each(
      'Peak GB with `--memory 1GB`',
      (name) => (find('large', name, 'ours-1GB')?.peakBytes ?? Number.NaN) / 1e9,
      { must: 1 },
    ),
    overOneWorker('attributes_full', 'ours-3GB', 'cpuSeconds', 1.15),
    overOneWorker('attributes_full', 'ours-1GB', 'cpuSeconds', 1.4),
    overOneWorker('attributes_full', 'ours-16-shards', 'cpuSeconds', 1.7),
    overOneWorker('customers', 'ours-1GB', 'seconds', 1.3),
  ];
}

function verdict({ value, must, aim, higherIsBetter }: Target): string {
  const reaches = (bound: number): boolean => (higherIsBetter ? value >= bound : value <= bound);
  if (!reaches(must)) return '**missed**';
  return aim !== undefined && reaches(aim) ? 'aim reached' : 'reached';
}

/** The times with their peak memory, and the ratios against their targets. */
export function tables(results: readonly Result[]): string {
  const contenders = [...new Set(results.map((result) => result.contender))];
  const races = [...new Set(results.map(({ size, workload }) => `${workload}, ${size}`))];
  const times = races.map((race) => [
    race,
    ...results
      .filter(({ size, workload }) => `${workload}, ${size}` === race)
      .map(({ seconds, peakBytes }) => `${seconds.toFixed(2)} (${(peakBytes / 1e9).toFixed(1)})`),
  ]);
  const ratios = targets(results)
    .filter(({ value }) => !Number.isNaN(value))
    .map((target) => [target.title, target.value.toFixed(2), target.must, target.aim ?? '', verdict(target)]);
  return `${markdownTable(['Seconds (peak GB)', ...contenders], times)}\n\n${markdownTable(['', 'Measured', 'Must reach', 'Aim', ''], ratios)}`;
}
