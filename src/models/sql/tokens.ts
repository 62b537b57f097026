// SQL without its comments and layout, for a stage's fingerprint. DuckDB's parse tree would serve too, but it changes
// between DuckDB's releases, and an upgrade must restate nothing.

const TOKEN = new RegExp(
  [
    /\s+|--[^\n\r]*|\/\*/,
    /[eE]'(?:[^'\\]|\\.|'')*'|[bBxXnN]?'(?:[^']|'')*'|"(?:[^"]|"")*"/,
    /\$([\p{L}_][\p{L}\d_]*|)\$.*?\$\1\$/u,
    /[\w\u0080-\uffff][\w$\u0080-\uffff]*/,
    // An operator ends in + or - only if it has one of the rarer signs, so `a=-1` is `a = -1`.
    /(?:(?!--|\/\*)[-+*/<>=])*[~!@#%^&|`?](?:(?!--|\/\*)[-+*/<>=~!@#%^&|`?])*/,
    /(?:(?!--|\/\*)[-+*/<>=])*(?!\/\*)[*/<>=]/,
    /::|:=|./,
  ]
    .map(({ source }) => source)
    .join('|'),
  'suy',
);

/** A name's case can reach the rows, as a key in JSON, so only these words and the names of functions lose theirs. */
const KEYWORDS = new Set(
  `all and anti any as asc asof at between bigint boolean by case cast collate cross current date decimal desc distinct
   double else end escape except exclude exists false filter first float following for from full group grouping having
   ilike in inner int integer intersect interval is join last lateral left like limit materialized natural not null nulls
   numeric offset on or order outer over partition pivot preceding qualify range recursive rename replace right row rows
   select semi sets similar text then timestamp to true unbounded union unpivot using values varchar when where window
   with within`.split(/\s+/),
);

/** The end of the block comment whose text starts here. Comments nest. */
function endOfComment(sql: string, from: number): number {
  let depth = 1;
  for (const { 0: mark, index } of sql.slice(from).matchAll(/\/\*|\*\//g)) {
    depth += mark === '/*' ? 1 : -1;
    if (depth === 0) return from + index + mark.length;
  }
  return sql.length;
}

/** A word, a constant or a sign, and its offset in the text. */
export interface Token {
  readonly text: string;
  readonly start: number;
}

/** The tokens of a text, without its spaces and comments. */
export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < sql.length; ) {
    TOKEN.lastIndex = at;
    const [token = ' '] = TOKEN.exec(sql) ?? [];
    if (!/^(?:\s|--|\/\*)/.test(token)) tokens.push({ text: token, start: at });
    at = token === '/*' ? endOfComment(sql, at + token.length) : at + token.length;
  }
  return tokens;
}

/** The same text for two queries or expressions that differ only in comments, spacing and the case of keywords. */
export function withoutLayout(sql: string): string {
  const tokens = tokensOf(sql).map(({ text }) => text);
  return tokens
    .flatMap((token, index) => {
      const [before, lower, after] = [-1, 0, 1].map((step) => tokens[index + step]?.toLowerCase());
      if (token === ';' || (token === ',' && after === 'from')) return [];
      const isName = after === ':=' || after === ':' || (before === 'as' && after !== ')');
      const isKeyword = KEYWORDS.has(lower ?? '') || (after === '(' && /^\w+$/.test(token));
      return [isKeyword && !isName ? lower : token];
    })
    .join(' ');
}
