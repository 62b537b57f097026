import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { batchlake } from '../support/cli.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { dbtProject, imported, model, other, ref, seed, source, test } from './support.ts';

const orders = seed(
  'orders',
  { id: 'INTEGER', customer_id: 'INTEGER', placed: 'DATE' },
  'id,customer_id,placed\n1,7,2024-03-01\n2,7,2024-03-02\n3,8,2024-03-04\n',
);
const containing = (...texts: string[]) => texts.map((text) => expect.stringContaining(text));

/** Runs a project, and gives the sorted rows of some datasets as text. */
function rowsOf({ folder }, ...names: string[]) {
  const { status, stderr } = batchlake(folder, 'run', 'input', 'lake', '--strict');
  expect(status, stderr).toBe(0);
  const lists = names.map(
    (name) =>
      `(select list(line order by line) from (select concat_ws('|', *columns(c -> c !~ '_.*|batch_id')) as line from ${name})) as ${name}`,
  );
  return JSON.parse(batchlake(folder, 'query', 'lake', `select ${lists}`, '--format', 'json').stdout)[0];
}

describe('a dbt project', () => {
  it('keeps the meaning of its names', async () => {
    const inlined = `__dbt__cte__recent as (\nselect * from ${ref('orders')} where (id) > 1\n)`;
    const project = await imported([
      orders,
      source('orders', undefined, { schema: 'main', relation_name: ref('orders') }),
      model('recent', `select * from ${ref('orders')} where (id) > 1`, {
        config: { materialized: 'ephemeral' },
        relation_name: null,
      }),
      model(
        'customers',
        `with ${inlined} select customer_id, count(*) as n from __dbt__cte__recent group by 1`,
        {
          original_file_path: 'models/marts/customers.sql',
        },
      ),
      model(
        'Hidden',
        `-- é ${ref('orders')}
        with ${inlined}, orders as (select id from __dbt__cte__recent)
        select ${ref('orders')}.id, '${ref('orders')}' as words from ${ref('orders')} anti join orders o using (id);`,
      ),
    ]);
    expect(project.text('models/marts/customers.sql')).toBe(
      'select customer_id, count(*) as n from recent group by 1\n',
    );
    expect(Object.keys(project.sources)).toEqual(['orders']);
    expect(project.changed).toEqual(
      containing('recent: It was ephemeral', 'Hidden: It is now called hidden'),
    );
    expect(rowsOf(project, 'customers', 'hidden')).toEqual({
      customers: ['7|1', '8|1'],
      hidden: [`1|${ref('orders')}`],
    });
  });

  it('gives its queries the types and the day that they had', async () => {
    const project = await imported([
      seed(
        'shifts',
        { days: 'INTEGER', starts: 'TIME', rate: 'FLOAT', today: 'VARCHAR' },
        'days,starts,rate,today\n2,09:30:00,0.1,x\n',
      ),
      model(
        'due',
        `select current_date + days as due, today, rate::text as rate, starts, to_days(days) as gap from ${ref('shifts')}`,
      ),
      model(
        'late',
        `select hour(starts), epoch(gap)::int, now()::timestamp as seen, today, today from ${ref('due')}`,
      ),
      model('spine', "select range::date as day from range(date '2024-03-03', current_date, interval 1 day)"),
    ]);
    expect(project.changed).toContainEqual(expect.stringMatching(/^spine: It read the clock.*2024-03-05/));
    expect(project.changed).toContain(
      'due: The lake stores starts (TIME) as VARCHAR, gap (INTERVAL) as VARCHAR.',
    );
    expect(rowsOf(project, 'due', 'late', 'spine')).toEqual({
      due: ['2024-03-07|x|0.1|09:30:00|2 days'],
      late: ['9|172800|2024-03-05 10:00:00|x|x'],
      spine: ['2024-03-03', '2024-03-04'],
    });
  });

  it('has its seeds read as dbt read them', async () => {
    const types = { id: 'INTEGER', name: 'VARCHAR', price: 'DECIMAL(6,1)' };
    const csv = (rows: string) => `id,name,price\n${rows}\n`;
    const project = await imported([
      seed('padded', types, csv('1, Ada ,1.5')),
      seed('rounded', types, csv('1.6,NULL,1.26')),
      seed('short', types, csv('1,null,"1,200"\n2'), { config: { fast: false } }),
      seed('marked', types, csv('1,\\N,2')),
      seed('endless', { rate: 'DOUBLE' }, 'rate\nnan\n1.5\n'),
      model('rates', `select rate * 2 as twice from ${ref('endless')}`),
      seed('broken', types, csv('secret,a,2')),
    ]);
    expect(project.text('input/padded/batch_id=1/padded.csv')).toBe(csv('1, Ada ,1.5'));
    expect(project.text('.gitignore')).toContain('\n!/input/padded/\n');
    expect(project.changed).toEqual(
      containing(
        'endless: The lake stores rate (DOUBLE) as VARCHAR',
        'rounded.csv has',
        'short.csv has',
        'marked.parquet has',
      ),
    );
    expect(project.leftOut).toEqual([
      "broken: Its file, seeds/broken.csv, does not fit the columns in dbt's catalog.",
    ]);
    expect(rowsOf(project, 'padded', 'rounded', 'short', 'marked', 'rates')).toEqual({
      rates: ['3.0', 'nan'],
      padded: ['1| Ada |1.5'],
      rounded: ['2|NULL|1.3'],
      short: ['1|1200.0', '2'],
      marked: ['1|\\N|2.0'],
    });
  });

  it('has its tests as checks, which fail as they would in dbt', async () => {
    const generic = (kind, column_name, on) => ({
      column_name,
      attached_node: on,
      depends_on: { macros: [`macro.dbt.test_${kind}`] },
    });
    const project = await imported([
      orders,
      model('totals', `select count(*) as n, customer_id from ${ref('orders')} group by all`, {
        description: 'One row for each customer.',
        columns: { N: { description: 'Orders.' }, gone: { description: 'No such column.' } },
      }),
      model('overall', `select max(id) as last_id from ${ref('orders')}`),
      test('unique', '', generic('unique', 'customer_id', 'model.shop.totals')),
      test('known', '', generic('not_null', 'n', 'model.shop.totals')),
      test(
        'dated',
        `select placed from ${ref('orders')} where placed is null`,
        generic('not_null', 'placed', 'seed.shop.orders'),
      ),
      test('counted', `from ${ref('orders')} anti join ${ref('totals')} using (customer_id)`, {
        attached_node: 'seed.shop.orders',
      }),
      test('few', `from ${ref('totals')}`, {
        config: { fail_calc: 'sum(n)', error_if: '> 3', warn_if: '> 2' },
      }),
    ]);
    expect(project.models.totals).toMatchObject({
      description: 'One row for each customer.',
      columns: { n: { description: 'Orders.' } },
      by: 'customer_id',
      unique: 'customer_id',
      checks: { 'n is not null': 'n is not null', counted: {}, few: {}, few_2: { warn: true } },
    });
    expect(project.changed).toEqual(containing('counted: It is now a check of totals'));
    expect(project.models.overall.by).toBeUndefined();
    const runWith = (batch: number, rows: string) => {
      writeFiles(project.folder, { [`input/orders/batch_id=${batch}/a.csv`]: orders.csv + rows });
      return batchlake(project.folder, 'run', 'input', 'lake');
    };
    expect(runWith(2, '')).toMatchObject({ status: 0, stderr: expect.stringContaining('few_2') });
    expect(runWith(3, '4,8,2024-03-05\n')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('"few"'),
    });
    expect(runWith(4, '4,8,\n')).toMatchObject({ status: 1, stderr: expect.stringContaining('"dated"') });
  });

  it("is told which columns differ from dbt's, and gets a key that needs no lookup table", async () => {
    const { changed, models } = await imported([
      seed('people', { person_id: 'INTEGER', code: 'INTEGER' }, 'person_id,code\n1,7\n'),
      seed('doses', { patient_id: 'INTEGER' }, 'patient_id\n7\n'),
      model('named', `select * from ${ref('people')}`, { types: { PERSON_ID: 'INTEGER', age: 'INTEGER' } }),
      model(
        'joined',
        `select person_id, patient_id from ${ref('doses')} join ${ref('people')} on patient_id = code`,
      ),
    ]);
    expect(changed).toEqual([
      expect.stringContaining("named: It gives code, which dbt's table lacks."),
      expect.stringContaining("named: It lacks age, which dbt's table has."),
    ]);
    expect(models.joined.by).toBe('patient_id');
  });

  it('is told of all that is left out', async () => {
    const { leftOut, changed, models } = await imported([
      orders,
      source('unbuilt', undefined),
      source('odd', { shape: 'INT); select (1' }),
      model('lucky', 'select random() as n'),
      model('after', `from ${ref('lucky')}`),
      model('python', 'def model(dbt, session): pass', { language: 'python' }),
      model('uncompiled', undefined),
      model('outside', `from ${ref('orders', 'other')}`),
      model('stg__hooked', `from ${ref('orders')}`, { config: { 'post-hook': [{ sql: 'vacuum' }] } }),
      model('headed', `from ${ref('orders')}`, { config: { sql_header: "set timezone = 'CET';" } }),
      test('unlucky', `from ${ref('lucky')}`),
      test('constant', 'select 1 where false', { attached_node: 'seed.shop.orders' }),
      other('snapshot', 'history'),
      other('operation', 'start'),
    ]);
    expect(Object.keys(models)).toEqual(['stg__hooked', 'headed']);
    expect(changed).toEqual(containing('stg__hooked: Its hooks are not run.', 'headed: Its sql_header'));
    expect(leftOut).toEqual(
      containing(
        'lucky: random()',
        'after: It reads lucky, which was left out',
        'python: It is written in Python',
        'uncompiled: dbt has not compiled it',
        'outside: It reads shop.other.orders',
        "app.unbuilt: dbt's catalog lacks it",
        'app.odd: Its column "shape"',
        'unlucky: It reads lucky',
        'constant: Its compiled SQL reads no table',
        'history: There are no snapshots',
        'start: No hooks',
      ),
    );
  });

  it('has an incremental model carried over only if its SQL gives all the rows', async () => {
    const incremental = (name, raw_code, condition, config = {}) =>
      model(name, `from ${ref('orders')} ${condition}`, {
        raw_code,
        config: { materialized: 'incremental', ...config },
        depends_on: { macros: ['macro.dbt.is_incremental'] },
      });
    const nodes = [
      orders,
      model('unfiltered', `from ${ref('orders')}`, { config: { materialized: 'incremental' } }),
      incremental('first_build', '{{ this }}', ''),
      incremental('later_build', '{{ this }}', `where id > (select max(id) from ${ref('later_build')})`),
      incremental('last_days', '{{ config(post_hook="analyze {{ this }}") }}', "where placed > '2024-03-03'"),
      incremental('never_refreshed', '', "where placed > '2024-03-03'", { full_refresh: false }),
    ];
    const carried = async (invocation_id) => {
      const results = JSON.stringify({ metadata: { invocation_id }, args: { full_refresh: true } });
      return Object.keys((await imported(nodes, { 'target/run_results.json': results })).models);
    };
    expect(await carried('an earlier one')).toEqual(['unfiltered']);
    expect(await carried('a')).toEqual(['unfiltered', 'first_build', 'last_days']);
  });
});

describe('batchlake init --from-dbt', () => {
  const nodes = [
    source('visits', { id: 'INTEGER', tags: 'VARCHAR[]' }),
    source('places', undefined, { relation_name: "'files/places.csv'" }),
    model(
      'visits',
      `select visits.id, tags[2] as tag, city from ${ref('visits', 'raw')} join 'files/places.csv' using (id)`,
    ),
  ];
  const files = { 'files/places.csv': 'id,city\n1,Ely\n' };

  it("says where a source's files go", () => {
    const folder = tempFolder();
    const { stdout } = batchlake(folder, 'init', '.', '--from-dbt', dbtProject(nodes, files));
    expect(stdout).toContain(`input/app_visits/batch_id=1/ for ${ref('visits', 'raw')}`);
    writeFiles(folder, {
      'input/app_visits/batch_id=1/a.jsonl': '{"id": 1, "tags": ["a", "b"]}\n',
      'input/places/batch_id=1/a.csv': files['files/places.csv'],
    });
    expect(rowsOf({ folder }, 'visits')).toEqual({ visits: ['1|b|Ely'] });
  });

  it.each([
    ['no artifacts', () => tempFolder(), {}, 'dbt docs generate'],
    [
      'a damaged one',
      () => dbtProject(nodes, { 'target/catalog.json': '{' }),
      {},
      'catalog.json is not what dbt writes',
    ],
    ['a query in the way', () => dbtProject(nodes, files), { 'models/visits.sql': '' }, 'overwrites nothing'],
  ])('writes nothing with %s', (_, project, there, message) => {
    const folder = writeFiles(tempFolder(), there);
    const before = readdirSync(folder);
    expect(batchlake(folder, 'init', '.', '--from-dbt', project())).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
    expect(readdirSync(folder)).toEqual(before);
  });
});
