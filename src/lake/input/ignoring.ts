import ignore from 'ignore';

/** Tells whether any of a file's paths matches the patterns of `input.ignore`. */
export function ignoring(patterns: readonly string[]): (...paths: string[]) => boolean {
  if (patterns.length === 0) return () => false;
  const rules = ignore({ allowRelativePaths: true }).add([...patterns]);
  return (...paths) => paths.some((path) => rules.ignores(path));
}
