/** A column with its DuckDB type. */
export interface Column {
  readonly name: string;
  readonly type: string;
  /** The type that queries see, where Parquet cannot hold it: one with an ENUM, whose order would be lost as text. */
  readonly queryType?: string | undefined;
}

/** The columns of each dataset, by its name. */
export type Catalog = ReadonlyMap<string, readonly Column[]>;

/** A name as DuckDB compares it: only ASCII letters lose their case. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
