import { beforeAll, describe, expect, it } from 'vitest';
import { allows, s3Arn } from '../support/emulator-iam.ts';
import { type Synthesized, useSynth } from '../support/emulator-synth.ts';

const synth = useSynth();

const columns = { id: 'text' };
const settings = {
  iceberg: ['company_attributes', 'documents', 'latest'],
  sources: {
    whole: { columns },
    added: { columns, holds: 'additions' },
    changed: { columns, holds: 'changes', key: ['id'] },
  },
  models: {
    latest: { by: ['id'], incremental: true, sql: 'select id from changed' },
    counted: { by: ['id'], sql: 'select id, count(*) from whole group by id' },
  },
};

let stack: Synthesized;

describe('a stack with Iceberg tables', () => {
  beforeAll(() => {
    stack = synth(() => ({ settings }));
  });

  it.each([
    ['company_attributes', /^Holds old rows.*company_attributes_current/],
    ['latest', /^Holds old rows.*latest_current/],
    ['changed', /^Holds old rows.*manual\.$/],
    ['added', /All together are the current state\.$/],
    ['whole', /highest batch_id\.$/],
    ['counted', /highest batch_id\.$/],
    ['documents', /highest batch_id.*documents_current/],
  ])('says how %s gives its current state', (name, description) => {
    expect(stack.at(`Catalog/${name}`).Properties.TableInput.Description).toMatch(description);
  });

  it('leaves their Glue tables to the function', () => {
    const names = stack.ofType('AWS::Glue::Table').map(({ Properties }) => Properties.TableInput.Name);
    expect(names.filter((name) => name.endsWith('_current'))).toEqual([]);
  });

  it('warns of a column without an alias', () => {
    expect(stack.warnings).toEqual([
      expect.stringMatching(/counted has a column "count_star\(\)".*Rename it/),
    ]);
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
