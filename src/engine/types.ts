/** A DuckDB type, taken apart. A primitive's name is in upper case, and a decimal's has no spaces. */
export type DataType =
  | { readonly kind: 'primitive'; readonly name: string }
  | { readonly kind: 'list'; readonly element: DataType }
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  | {
      readonly kind: 'struct';
      readonly fields: readonly { readonly name: string; readonly type: DataType }[];
    };

const QUOTED = '"(?:[^"]|"")*"';
const FIELD = new RegExp(String.raw`^(${QUOTED}|\S+)\s+(.*)$`, 's');

/** Splits at the commas that are outside all parentheses and quotes. */
function partsOf(text: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of text.matchAll(new RegExp(`${QUOTED}|[(),]`, 'g'))) {
    depth += Number(token === '(') - Number(token === ')');
    if (token !== ',' || depth > 0) continue;
    parts.push(text.slice(start, index));
    start = index + 1;
  }
  return [...parts, text.slice(start)].map((part) => part.trim());
}

/** Parses a type as DuckDB writes it. */
export function parseType(written: string): DataType {
  const text = written.trim();
  if (text.endsWith('[]')) return { kind: 'list', element: parseType(text.slice(0, -2)) };
  const [, word = '', inside = ''] = /^(\w+)\((.*)\)$/s.exec(text) ?? [];
  if (word.toUpperCase() === 'MAP') {
    const [key = '', value = ''] = partsOf(inside);
    return { kind: 'map', key: parseType(key), value: parseType(value) };
  }
  if (word.toUpperCase() !== 'STRUCT')
    return { kind: 'primitive', name: (word ? text.replaceAll(' ', '') : text).toUpperCase() };
  const fields = partsOf(inside).map((field) => {
    const [, name = '', type = ''] = FIELD.exec(field) ?? [];
    return { name: name.replace(/^"|"$/g, '').replaceAll('""', '"'), type: parseType(type) };
  });
  return { kind: 'struct', fields };
}
