import { DataError } from '../../errors.ts';
import { between } from '../../lake/log/batches.ts';
import type { LakeReader } from '../../lake/reading/lake-reader.ts';
import type { View } from '../../lake/reading/presentation.ts';
import { ATTRIBUTE_ALIAS, ATTRIBUTES } from './table.ts';

/** One row per batch, company and attribute whose winner is new or differs from the one before. */
async function companyChanges(reader: LakeReader): Promise<string> {
  const outputs = between((await reader.table(ATTRIBUTES)).batches, 0, reader.asOf);
  const surviving = new Set(await reader.surviving(ATTRIBUTES, await reader.records(ATTRIBUTES)));
  // After old batches have been deleted, the history starts at the first full batch that is left.
  const lastGone = outputs.findLastIndex(({ record }) => record && !surviving.has(record));
  const start = outputs.findIndex(({ record }, index) => index > lastGone && record?.mode !== 'incremental');
  if (outputs.length > 0 && start < 0)
    throw new DataError('The attribute batches that the changes come from have been deleted.');
  const baseline = lastGone >= 0 ? outputs[start]?.batchId : -1;
  return `
    with compared as (
      select batch_id, company_id, attribute_type,
        if(lag(batch_id) over earlier is null, 'new', 'changed') as change,
        lag(attribute_value) over earlier as old_value, attribute_value as new_value,
        lag(source_id) over earlier as old_source_id, source_id as new_source_id,
        lag(attribute_prob) over earlier as old_prob, attribute_prob as new_prob
      from (${await reader.stored(ATTRIBUTES, outputs.slice(Math.max(start, 0)))})
      window earlier as (partition by company_id, attribute_type order by batch_id)
    )
    from compared
    where batch_id > ${baseline} and (change = 'new' or old_value is distinct from new_value
      or old_source_id is distinct from new_source_id or old_prob is distinct from new_prob)`;
}

/** Gives the attribute column the name that the newest batch has on disk. */
async function namedAsStored(reader: LakeReader, query: string): Promise<string> {
  const usesAlias = (await reader.records(ATTRIBUTES)).at(-1)?.figures.usesAlias;
  return usesAlias ? `select * rename (attribute_type as ${ATTRIBUTE_ALIAS}) from (${query})` : query;
}

export const attributeViews: Record<string, View> = {
  [ATTRIBUTES]: async (reader) => namedAsStored(reader, await reader.state(ATTRIBUTES)),
  company_changes: async (reader) => namedAsStored(reader, await companyChanges(reader)),
};
