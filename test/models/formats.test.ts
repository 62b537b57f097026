import { describe, expect, it } from 'vitest';
import { sourceTable } from '../../src/models/sources/table.ts';
import { parseSettings } from '../../src/project/parse-settings.ts';
import { batch, project } from './support.ts';

const parsed = (source) => parseSettings({ sources: { t: source } }).sources.t;
const stored = (source) => JSON.parse(JSON.stringify(source));

describe("a column's settings", () => {
  it('have no key that was not given, and parse to themselves', () => {
    const source = parsed({
      key: ['a', 'b'],
      columns: {
        a: 'text',
        b: { type: 'text', aliases: ['bee'] },
        c: { type: 'text', required: false },
        d: { type: 'date', path: 'x.y', format: 'excel' },
      },
    });
    expect(source.columns).toStrictEqual({
      a: { type: 'text', required: false, aliases: [] },
      b: { type: 'text', required: false, aliases: ['bee'] },
      c: { type: 'text', required: false, aliases: [] },
      d: { type: 'date', required: false, aliases: [], path: ['x.y'], format: 'excel' },
    });
    expect(parsed(stored(source))).toEqual(source);
  });

  it.each([[undefined], [['kind']]])(
    'let a key be null with "required: false" and the aliases %j',
    (aliases) => {
      const source = parsed({
        key: ['a', 'b'],
        columns: { a: 'text', b: { type: 'text', required: false, aliases } },
      });
      expect(parsed(stored(source))).toEqual(source);
      expect(sourceTable('t', source).columns).toMatchObject([
        { required: true },
        { required: false, mayBeAbsent: false },
      ]);
    },
  );

  it.each([
    [{ type: 'text', path: 'a[*].b' }, /columns.x.path: give a path such as/],
    [{ type: 'text', format: 'excel' }, /columns.x.format: It applies only to a date/],
    [{ type: 'date', format: 'dd/MM/yyyy' }, /epoch-days.*or a strptime pattern/],
    [{ type: 'date', format: '%Y %Q' }, /columns.x.format: .*%Q/],
    [{ type: 'timestamp', format: '%Y %Z' }, /Use %z/],
    [{ type: 'decimal(5,2)', format: 'excel' }, /base64/],
    [{ type: 'date', trim: false }, /columns.x.trim: It applies only to text/],
  ])('cannot be %j', (x, message) =>
    expect(project({ sources: { t: { columns: { x } } } }).run()).rejects.toThrow(message),
  );
});

it('reads a source by its formats, with text as given and names that start with _', async () => {
  const columns = {
    code: { type: 'text', trim: false },
    due: { type: 'date', format: 'epoch-days' },
    fee: { type: 'decimal(8,2)', format: 'base64' },
    _synced: { type: 'timestamp', format: '%d.%m.%Y %H:%M' },
  };
  const { run, rows } = project({
    sources: { fees: { key: 'code', columns, input: { separator: ' ', comment: '#' } } },
  });
  const { stages } = await run(
    batch(
      'fees',
      1,
      '# fees',
      'code due fee _synced',
      'a 1 ZA== "01.02.2024 10:00"',
      '"a " 2 nA== "02.02.2024 11:00"',
    ),
  );
  expect(stages[0]?.committed).toMatchObject([{ warnings: [] }]);
  expect(await rows(`select '<' || code || '>', due, fee, _synced from fees order by due`)).toEqual([
    '<a> 1970-01-02 1 2024-02-01 10:00:00',
    '<a > 1970-01-03 -1 2024-02-02 11:00:00',
  ]);
});

it('fails a batch whose only file has rows between spaces, and names the setting', async () => {
  const { run } = project({ sources: { hits: { columns: { time: 'timestamp', status: 'integer' } } } });
  const { ok, stages } = await run({
    'hits/batch_id=1/a.log': '2024-03-05T10:00:00Z /a 200\n2024-03-05T10:00:01Z /b 404\n',
  });
  expect(ok).toBe(false);
  expect(stages[0]?.failed[0]?.reason).toContain('input.separator');
});
