import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import { literal, readParquet } from '../../src/engine/sql.ts';

// Reads Iceberg tables as the specification says, without the product's code. bench/readers.ts uses real engines.

const avroRows = async (path) => {
  const rows = [];
  for await (const row of avro.createFileDecoder(path)) rows.push(row);
  return rows;
};

export const tablesIn = (lake) =>
  existsSync(join(lake, '_tables')) ? readdirSync(join(lake, '_tables')) : [];

/** The metadata that a table's hint names, with that `version`. */
export function metadataOf(lake, dataset) {
  const folder = join(lake, '_tables', dataset, 'metadata');
  if (!existsSync(join(folder, 'version-hint.text'))) return undefined;
  const version = Number(readFileSync(join(folder, 'version-hint.text'), 'utf8'));
  return { ...JSON.parse(readFileSync(join(folder, `v${version}.metadata.json`), 'utf8')), version };
}

export const tagsOf = (metadata) =>
  Object.keys(metadata.refs).flatMap((name) => (name === 'main' ? [] : [Number(name.replace('batch_', ''))]));

/** The data and delete files at a ref. It throws unless each is there, with the size that its manifest gives. */
export async function filesAt(metadata, ref = 'main') {
  const snapshot = metadata.snapshots.find(
    (each) => each['snapshot-id'] === metadata.refs[ref]?.['snapshot-id'],
  );
  const [data, deletes] = [[], []];
  for (const manifest of snapshot ? await avroRows(snapshot['manifest-list']) : []) {
    for (const { data_file: file } of await avroRows(manifest.manifest_path)) {
      if (statSync(file.file_path).size !== file.file_size_in_bytes)
        throw new Error(`${file.file_path} has another size.`);
      (file.content === 0 ? data : deletes).push(file.file_path);
    }
  }
  return {
    data,
    deletes,
    schema: metadata.schemas.find(
      (each) => each['schema-id'] === (snapshot?.['schema-id'] ?? metadata['current-schema-id']),
    ),
  };
}

/** A query of the rows at a ref, in which columns are found by their field ids. Undefined if it has no files. */
export async function rowsAt(session, metadata, ref = 'main') {
  const { data, deletes, schema } = await filesAt(metadata, ref);
  const queries = [];
  for (const path of data) {
    const stored = await session.rows(
      `select name, field_id::double as id from parquet_schema(${literal(path)})`,
    );
    const columns = schema.fields.map(({ id, name }) => {
      const found = stored.find((column) => column.id === id);
      return `${found ? `"${found.name}"` : 'null'} as "${name}"`;
    });
    const gone =
      deletes.length > 0
        ? `select pos from ${readParquet(deletes)} where file_path = ${literal(path)}`
        : '-1';
    queries.push(`select ${columns} from ${readParquet([path])} where file_row_number not in (${gone})`);
  }
  return queries.join(' union all ') || undefined;
}

/** How a table differs from what `query` gives, now and at `tags`, by default all. `reader` is the lake's. */
export async function differences(reader, lake, dataset, tags?) {
  const metadata = metadataOf(lake, dataset);
  const { batches, keptFrom } = await reader.table(dataset);
  const kept = batches.map(({ batchId }) => batchId).filter((batchId) => batchId >= keptFrom);
  if (!metadata) return [`${dataset} has no table`];
  const found =
    `${tagsOf(metadata)}` === `${kept}` ? [] : [`${dataset} has the tags ${tagsOf(metadata)}, not ${kept}`];
  for (const batchId of [undefined, ...(tags ?? tagsOf(metadata))]) {
    const ours = `select * exclude (batch_id) from (${await reader.at(batchId ?? Number.POSITIVE_INFINITY).state(dataset)})`;
    const theirs =
      (await rowsAt(reader.session, metadata, batchId === undefined ? 'main' : `batch_${batchId}`)) ??
      `from (${ours}) limit 0`;
    const rows = await reader.session.rows(
      `((${ours}) except all (${theirs})) union all ((${theirs}) except all (${ours}))`,
    );
    if (rows.length > 0) found.push(`${dataset} differs in ${rows.length} rows at ${batchId ?? 'main'}`);
  }
  return found;
}
