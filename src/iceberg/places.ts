/** The lake's folder of Iceberg tables. */
export const TABLES = '_tables/';

/** Within a table's folder, the file that holds the number of its newest metadata, for readers with no catalog. */
export const VERSION_HINT = 'metadata/version-hint.text';

/** The folder of a dataset's table. */
export const tableFolder = (dataset: string): string => `${TABLES}${dataset}/`;

/** Within a table's folder, one version of its metadata. */
export const metadataFile = (version: number): string => `metadata/v${version}.metadata.json`;

/** Whether the `iceberg` setting gives a dataset a table. */
export function hasTable(setting: boolean | readonly string[], dataset: string): boolean {
  return typeof setting === 'boolean' ? setting : setting.includes(dataset);
}
