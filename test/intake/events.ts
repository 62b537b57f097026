import type { Path } from '../../src/intake/paths.ts';
import type { TableSpec } from '../../src/intake/table.ts';

const at = (...paths: Path[]) => ({ paths, mayBeAbsent: true });

/** The columns of nested events, and of a log that has the same names. */
export const events: TableSpec = {
  name: 'events',
  reportsInferences: true,
  columns: [
    {
      name: 'id',
      type: 'VARCHAR',
      isKey: true,
      required: true,
      paths: [
        ['after', 'id'],
        ['before', 'id'],
      ],
    },
    { name: 'note', type: 'VARCHAR', verbatim: 'exactly', ...at(['after', 'note']) },
    { name: 'fee', type: 'DECIMAL(9,2)', format: 'base64', ...at(['after', 'fee']) },
    { name: 'due', type: 'DATE', format: 'epoch-days', ...at(['after', 'dues', 1], ['after', 'dues', 0]) },
    {
      name: 'seen',
      type: 'TIMESTAMP',
      format: '%d.%m.%Y %H:%M',
      keepsInstant: true,
      ...at(['source', 'seen']),
    },
    { name: 'sent', type: 'TIMESTAMP', mayBeAbsent: true },
    { name: 'tags', type: 'JSON', ...at(['after', 'tags']) },
  ],
};

export const EVENTS = [
  { id: 'a', note: ' x', fee: 'BBo=', dues: [1, 19787], tags: { k: [1.5, '}'] } },
  { id: 'a ', note: '', fee: '/Ss=', dues: [-5], tags: { k: [] } },
  { id: '7', note: 'é "q"', fee: null, dues: [], tags: null },
].map((row, index) => ({
  before: index === 0 ? null : { id: row.id },
  after: row,
  source: { seen: '05.03.2024 10:00', more: [{ a: 1 }] },
  sent: 1709632800000 + index,
}));

export const EVENT_LOG = `#Version: 1
id note fee due seen sent tags
a " x" BBo= 19787 "05.03.2024 10:00" 1709632800000 "{""k"":[1]}"
# a "comment
"a " "" /Ss= -5  0000-00-00 []
7 q  0 "1.1.0001 00:00" 1/2/2024 7
`;
