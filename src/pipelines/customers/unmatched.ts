import { rowText } from '../../engine/columns.ts';
import type { TableSpec } from '../../intake/table.ts';
import type { Shard } from '../../lake/execute/computation.ts';

/** Sets aside the rows whose customer is not among `customers`. */
export function setAsideUnmatched(shard: Shard, table: TableSpec, rows: string, customers: string): void {
  shard.setAside(
    table.name,
    `select _file, _line, 'unmatched' as _kind, 'no customer has this customerId' as _reason, ${rowText(table.columns)} as _text
     from ${rows} anti join (${customers}) using (customerId)`,
  );
}
