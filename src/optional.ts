/** An object without the keys that are null or undefined, so that callers may leave an option out in any of the three ways. */
export function withoutAbsent<Options extends object>(options: Options | null | undefined): Options {
  return Object.fromEntries(
    Object.entries(options ?? {}).filter(([, value]) => value !== null && value !== undefined),
  ) as Options;
}
