import { cpSync, readFileSync, rmSync } from 'node:fs';
import {
  CreateDatabaseCommand,
  CreateTableCommand,
  GetPartitionsCommand,
  GetTablesCommand,
  GlueClient,
  UpdateTableCommand,
} from '@aws-sdk/client-glue';
import { beforeEach, expect, it } from 'vitest';
import { glueColumns } from '../../functions/glue-columns.ts';
import { SWEPT_KEY } from '../../functions/protocol.ts';
import { reconcile } from '../../functions/reconcile.ts';
import { runAll } from '../../src/index.ts';
import { define } from '../../src/project/define.ts';
import { Lake, resourcesOf } from '../../src/project/lake.ts';
import { parseSettings } from '../../src/project/parse-settings.ts';
import { projectOf } from '../../src/project/project.ts';
import { openStore } from '../../src/store/open-store.ts';
import { describeOnEmulator, skipWithoutGlue, uniqueName } from '../support/emulator.ts';
import { tempFolder, writeFiles } from '../support/files.ts';
import { failures, using } from '../support/lake.ts';

const HINT = '_tables/stock/metadata/version-hint.text';

const stock = (amount = 'integer', { holds = 'snapshot', iceberg = false } = {}) => ({
  pipelines: [],
  iceberg,
  sources: { stock: { holds, columns: { item: 'text', amount } } },
});

/** A lake in a folder, and a database on the emulator. */
async function setUp() {
  const [input, folder, glue] = [tempFolder(), tempFolder(), new GlueClient()];
  const DatabaseName = uniqueName('lake').replace('-', '_');
  await glue.send(new CreateDatabaseCommand({ DatabaseInput: { Name: DatabaseName } }));
  const store = await openStore(folder);
  const tables = async () => (await glue.send(new GetTablesCommand({ DatabaseName }))).TableList;
  let lake: Lake;
  return {
    folder,
    store,
    tables,
    create: (TableInput) => glue.send(new CreateTableCommand({ DatabaseName, TableInput })),
    current: async () => (await tables()).find(({ Name }) => Name === 'stock_current'),

    /** Defines the tables as CloudFormation does. */
    async deploy(settings) {
      lake = new Lake(store, projectOf(await define(parseSettings(settings))), resourcesOf({}));
      const known = (await tables()).map(({ Name }) => Name);
      for (const { name: Name, columns } of lake.project.stages.map(({ datasets }) => datasets[0])) {
        const Columns = glueColumns(columns, () => {}).map(({ name, type }) => ({ Name: name, Type: type }));
        const Command = known.includes(Name) ? UpdateTableCommand : CreateTableCommand;
        await glue.send(new Command({ DatabaseName, TableInput: { Name, StorageDescriptor: { Columns } } }));
      }
    },
    async run(settings, ...batchIds: number[]) {
      for (const id of batchIds)
        writeFiles(input, { [`stock/batch_id=${id}/a.csv`]: `item,amount\nnail,${id}\n` });
      expect(failures(await runAll(input, folder, using(settings)))).toBeFalsy();
    },
    /** `meanwhile` happens just before the first request of the kind that `before` names. */
    hear(key: string, before?: string, meanwhile?: () => Promise<unknown>) {
      const client = new GlueClient();
      const pending = [meanwhile];
      client.middlewareStack.add((next, { commandName }) => async (request) => {
        if (commandName === `${before}Command`) await pending.pop()?.();
        return next(request);
      });
      return reconcile({ glue: client, database: DatabaseName, lake }, key);
    },
    /** The type of each partition's second column. */
    async partitions(TableName = 'stock') {
      const { Partitions } = await glue.send(new GetPartitionsCommand({ DatabaseName, TableName }));
      return Object.fromEntries(
        Partitions.map((each) => [each.Values[0], each.StorageDescriptor.Columns[1].Type]),
      );
    },
  };
}

describeOnEmulator('Glue', () => {
  let world: Awaited<ReturnType<typeof setUp>>;
  beforeEach(async (context) => {
    await skipWithoutGlue(context);
    world = await setUp();
  });

  it('has the partitions of a lake that was there before, less older ones of another type', async () => {
    await world.run(stock(), 1, 2);
    await world.deploy(stock());
    await world.hear(SWEPT_KEY);
    expect(await world.partitions()).toEqual({ 1: 'bigint', 2: 'bigint' });

    await world.deploy(stock('text'));
    await world.run(stock('text'));
    await world.hear(SWEPT_KEY);
    expect(await world.partitions()).toEqual({ 2: 'string' });
    await world.hear('stock/batch_id=1/_SUCCESS');
    expect(await world.partitions()).toEqual({ 2: 'string' });
  });

  it('keeps every partition of the current state, under its own types, until it is restated', async () => {
    const [before, after] = ['integer', 'text'].map((type) => stock(type, { holds: 'additions' }));
    await world.run(before, 1, 2);
    await world.deploy(after);
    await world.hear(SWEPT_KEY);
    expect(await world.partitions()).toEqual({ 1: 'bigint', 2: 'bigint' });
    await world.run(after);
    await world.hear('stock/batch_id=1/_SUCCESS');
    expect(await world.partitions()).toEqual({ 1: 'string', 2: 'bigint' });
  });

  it("has Spark's partitions, which have no marker, and more than one request takes", async () => {
    const ids = Array.from({ length: 101 }, (_, id) => id);
    const keys = ids.map((id) => `company_attributes/batch_id=${id}/part-00000.snappy.parquet`);
    writeFiles(world.folder, Object.fromEntries(keys.map((key) => [key, 'rows'])));
    await world.deploy({ pipelines: ['attributes'] });
    await world.hear(SWEPT_KEY);
    expect(Object.keys(await world.partitions('company_attributes')).map(Number)).toEqual(ids);
  });

  it('gets a partition back if its marker returned while it was being removed', async () => {
    const marker = 'stock/batch_id=7/_SUCCESS';
    await world.deploy(stock());
    await world.store.write(marker, '');
    await world.hear(marker);
    await world.store.delete([marker]);
    await world.hear(marker, 'DeletePartition', () => world.store.write(marker, ''));
    expect(await world.partitions()).toEqual({ 7: 'bigint' });
  });

  it('follows an Iceberg table forward only, through a race, a rebuild and its removal', async () => {
    const settings = stock('integer', { iceberg: true });
    const newest = async () =>
      `${world.store.url}/_tables/stock/metadata/v${await world.store.read(HINT)}.metadata.json`;
    const pointer = async () => (await world.current())?.Parameters.metadata_location;
    await world.deploy(settings);
    await world.run(settings, 1);
    await world.hear(HINT);
    expect(await world.current()).toMatchObject({
      TableType: 'EXTERNAL_TABLE',
      Parameters: { table_type: 'ICEBERG', metadata_location: await newest() },
    });

    await world.run(settings, 2);
    await world.hear(HINT, 'UpdateTable', () => world.run(settings, 3).then(() => world.hear(HINT)));
    const third = await newest();
    // The slower call's update was refused, so there was never a third version.
    expect([await pointer(), (await world.current()).VersionId]).toEqual([third, '2']);
    await world.store.write(HINT, '1');
    await world.hear(SWEPT_KEY);
    expect(await pointer()).toBe(third);

    rmSync(`${world.folder}/_tables`, { recursive: true });
    await world.run(settings);
    await world.hear(HINT);
    expect(await pointer()).toMatch(/\/v1\.metadata\.json$/);

    await world.create({ Name: 'theirs_current', Parameters: { table_type: 'ICEBERG' } });
    await world.deploy(stock());
    await world.hear(SWEPT_KEY);
    expect((await world.tables()).map(({ Name }) => Name)).toEqual(['stock', 'theirs_current']);
  });

  it('describes the current schema of an Iceberg table in words and types that it takes', async () => {
    const settings = stock('integer', { iceberg: true });
    await world.deploy(settings);
    await world.run(settings, 1);
    const key = '_tables/stock/metadata/v1.metadata.json';
    const metadata = JSON.parse(readFileSync(`${world.folder}/${key}`, 'utf8'));
    const element = { type: 'struct', fields: [{ name: 'at', type: 'timestamptz' }] };
    const fields = [
      { name: 'price', type: 'decimal(9, 2)', doc: `In\neuros ${'😀'.repeat(200)}` },
      { name: 'sold', type: { type: 'map', key: 'long', value: { type: 'list', element } } },
    ];
    const schemas = [...metadata.schemas, { 'schema-id': 1, fields }];
    await world.store.write(key, JSON.stringify({ ...metadata, schemas, 'current-schema-id': 1 }));
    await world.hear(HINT);
    expect((await world.current()).StorageDescriptor.Columns).toEqual([
      { Name: 'price', Type: 'decimal(9,2)', Comment: `In euros ${'😀'.repeat(123)}` },
      { Name: 'sold', Type: 'map<bigint,array<struct<at:timestamp>>>' },
    ]);
  });

  it("points at no other lake's files, leaves another's table alone, and still gets its partitions", async () => {
    const settings = stock('integer', { iceberg: true });
    const original = await setUp();
    await original.run(settings, 1);
    cpSync(original.folder, world.folder, { recursive: true });
    await world.deploy(settings);
    await world.hear(HINT);
    expect(await world.current()).toBeUndefined();

    await world.create({ Name: 'stock_current' });
    await expect(world.hear(SWEPT_KEY)).rejects.toThrow(/stock_current is not this lake's/);
    expect([(await world.current()).VersionId, await world.partitions()]).toEqual(['1', { 1: 'bigint' }]);
  });
});
