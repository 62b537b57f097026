import type { TableSpec } from '../../intake/table.ts';

/** The stage and its dataset. */
export const ATTRIBUTES = 'company_attributes';

/** The scan of the stage's own earlier batches. */
export const EARLIER = 'earlier';

/** The other name that real files give to `attribute_type`. */
export const ATTRIBUTE_ALIAS = 'attribute_id';

export const attributesTable: TableSpec = {
  name: 'attributes',
  columns: [
    { name: 'company_id', type: 'INTEGER', required: true, isId: true },
    { name: 'source_id', type: 'INTEGER', isId: true },
    { name: 'attribute_type', type: 'INTEGER', required: true, aliases: [ATTRIBUTE_ALIAS] },
    { name: 'attribute_prob', type: 'DOUBLE', isProbability: true },
    { name: 'attribute_value', type: 'VARCHAR', verbatim: true },
  ],
};
