import { beforeAll, describe, expect, it } from 'vitest';
import { allows, s3Arn } from '../support/emulator-iam.ts';
import { type Synthesized, useSynth } from '../support/emulator-synth.ts';

const synth = useSynth();

const columns = { id: 'text' };
const settings = {
  iceberg: ['company_attributes', 'documents', 'latest'],
  sources: {
    whole: { columns },
    zoned: { columns: { at: 'timestamp' }, key: 'at', input: { timeZone: 'Europe/Oslo' } },
    logged: { columns, cdc: 'debezium', key: 'id' },
    told: {
      description: `What\nwas told. ${'x'.repeat(3000)}`,
      columns: { id: { type: 'text', description: 'Who\ntold it' } },
    },
    added: { columns, holds: 'additions' },
    changed: { columns, holds: 'changes', key: ['id'] },
  },
  models: {
    latest: { by: ['id'], incremental: true, sql: 'select id from changed' },
    counted: { by: ['id'], sql: 'select id, count(*) as "rows (all)" from whole group by id' },
    passed: { sql: 'from counted', description: 'The same.', columns: { id: { description: 'Whose' } } },
  },
};

let stack: Synthesized;

const tableOf = (name: string) =>
  stack
    .ofType('AWS::Glue::Table')
    .map(({ Properties }) => Properties.TableInput)
    .find(({ Name }) => Name === name);

describe('a stack with Iceberg tables', () => {
  beforeAll(() => {
    stack = synth(() => ({ settings }));
  });

  it.each([
    ['company_attributes', /^Holds old rows.*company_attributes_current/],
    ['latest', /^Holds old rows.*latest_current/],
    ['changed', /^Holds old rows.*manual\.$/],
    ['added', /All together are the current state\.$/],
    ['logged', /^Holds old rows/],
    ['zoned', /highest batch_id\.$/],
    ['whole', /highest batch_id\.$/],
    ['counted', /highest batch_id\.$/],
    ['documents', /highest batch_id.*documents_current/],
  ])('says how %s gives its current state', (name, description) => {
    expect(tableOf(name).Description).toMatch(description);
  });

  it('leaves their Glue tables to the function', () => {
    const names = stack.ofType('AWS::Glue::Table').map(({ Properties }) => Properties.TableInput.Name);
    expect(names.filter((name) => name.endsWith('_current'))).toEqual([]);
  });

  it("has the settings' descriptions, on one line and cut to fit", () => {
    const [told, passed] = ['told', 'passed'].map(tableOf);
    expect(told.Description).toMatch(/^What was told\. x+ Each partition.*batch_id\.$/);
    expect(told.Description).toHaveLength(2048);
    expect(passed.Description).toMatch(/^The same\. Each partition/);
    expect([told, passed].map(({ StorageDescriptor }) => StorageDescriptor.Columns[0].Comment)).toEqual([
      'Who told it',
      'Whose',
    ]);
  });

  it('warns of a name that needs quotes, and refuses a column without an alias', () => {
    expect(stack.warnings).toEqual(
      ['counted', 'passed'].map((name) => expect.stringContaining(`${name} has a column "rows (all)"`)),
    );
    const unnamed = {
      sources: { whole: { columns } },
      models: { counted: { sql: 'select count(*) from whole' } },
    };
    expect(() => synth(() => ({ settings: unnamed }))).toThrow(
      /counted has a column without an alias.*count_star/,
    );
  });

  it.each([
    ['documents', 's3:PutObject', ['documents']],
    ['company_attributes', 's3:PutObject', ['company_attributes']],
    ['company_attributes', 's3:GetObject', ['company_attributes']],
    ['whole', 's3:GetObject', []],
    ['Chores/Vacuum', 's3:DeleteObject', settings.iceberg],
    ['Catalog/Partitions', 's3:GetObject', []],
  ])('lets %s use %s on the rows of %j', (role, action, expected) => {
    const may = (name: string) =>
      allows(stack.handler(role).statements, {
        action,
        resource: s3Arn(`${stack.lake}/_tables/${name}/data/a.parquet`),
      });
    expect(settings.iceberg.filter(may)).toEqual(expected);
  });

  it("refuses a dataset with the name of another's Iceberg table", () => {
    const clash = { iceberg: ['stock'], sources: { stock: { columns }, stock_current: { columns } } };
    expect(() => synth(() => ({ settings: clash }))).toThrow(/stock_current has the name.*of stock/);
  });
});
