import type { Result } from './tables.ts';

const BARS: readonly { contenders: readonly string[]; label: string; colour: string }[] = [
  { contenders: ['spark'], label: 'PySpark', colour: '#9aa0a6' },
  { contenders: ['ours'], label: 'batchlake', colour: '#1a62c5' },
  { contenders: ['ours-3GB'], label: 'batchlake in 3 GB', colour: '#7fb0f0' },
  { contenders: ['polars-streaming', 'polars-in-memory'], label: 'Polars', colour: '#9aa0a6' },
];
const [WIDTH, LEFT, LONGEST, ROW] = [720, 150, 500, 20];

/** An SVG of the wall time of each large workload that all the contenders ran. Undefined if there is none. */
export function chart(results: readonly Result[]): string | undefined {
  const large = results.filter(({ size }) => size === 'large');
  const groups = [...new Set(large.map(({ workload }) => workload))]
    .map((workload) => ({
      workload,
      bars: BARS.map((bar) => {
        const own = large.filter(
          (each) => each.workload === workload && bar.contenders.includes(each.contender),
        );
        return { ...bar, seconds: Math.min(...own.map(({ seconds }) => seconds)) };
      }),
    }))
    .filter(({ bars }) => bars.every(({ seconds }) => Number.isFinite(seconds)));
  if (groups.length === 0) return undefined;

  const longest = Math.max(...groups.flatMap(({ bars }) => bars.map(({ seconds }) => seconds)));
  const groupHeight = ROW * (BARS.length + 1.5);
  const shapes = groups.flatMap(({ workload, bars }, group) => {
    const top = ROW * 2.5 + group * groupHeight;
    return [
      `<text x="10" y="${top}" font-weight="bold">${workload}</text>`,
      ...bars.map(({ label, colour, seconds }, index) => {
        const [y, width] = [top + ROW * (index + 1), Math.round((seconds / longest) * LONGEST)];
        return (
          `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${label}</text>` +
          `<rect x="${LEFT}" y="${y - 12}" width="${width}" height="15" fill="${colour}"/>` +
          `<text x="${LEFT + width + 6}" y="${y}">${seconds.toFixed(1)}</text>`
        );
      }),
    ];
  });
  const title = 'Seconds on two cores. Shorter is better.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${ROW * 2 + groups.length * groupHeight}" width="${WIDTH}" font-family="sans-serif" font-size="13">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="white"/><text x="10" y="${ROW}">${title}</text>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
