import { locateAddresses } from '../../addresses/locate.ts';
import { parseAddresses } from '../../addresses/parse.ts';
import type { Session } from '../../engine/session.ts';
import { literal, unionAll } from '../../engine/sql.ts';
import type { Shard } from '../../lake/execute/computation.ts';
import { BVI } from './datasets.ts';
import { addressesTable } from './tables.ts';
import { findings } from './watchlists.ts';

/** The two ids that start a row's text, where we wrote that text as CSV. */
const IDS = '^(?:(?:"(?:[^"]|"")*"|[^,"]*),){2}';

/**
 * A query of the address rows that were set aside, from a query with their `kind` and `text`, and where each is.
 * A bad row may have its address anywhere, so all of its text is read.
 */
export async function locatedSetAside(session: Session, rows: string): Promise<string> {
  const table = session.uniqueName('set_aside');
  await session.run(`
    create temp table ${table} as
    select *, if(kind = 'bad', text, trim(regexp_replace(text, ${literal(IDS)}, ''), '"')) as address from (${rows})`);
  return locateAddresses(session, await parseAddresses(session, table));
}

/** Sets address rows aside. Gives how many of them, and of the bad rows, are or may be in the British Virgin Islands. */
export async function setAsideAndScreen(shard: Shard, queries: readonly string[]): Promise<number> {
  const { session } = shard;
  const unused = session.uniqueName('unused');
  await session.run(`create temp table ${unused} as ${unionAll(queries)}`);
  shard.setAside(addressesTable.name, `from ${unused}`);
  const rows = `select _kind as kind, _text as text from ${unused}
    union all select 'bad', _text from ${shard.table(addressesTable.name).badRows}`;
  if ((await session.rows(`from (${rows}) limit 1`)).length === 0) return 0;
  const found = findings(await locatedSetAside(session, rows), { bvi: [BVI] });
  return (await session.row<{ count: number }>(`select count(*)::double as count from (${found})`)).count;
}
