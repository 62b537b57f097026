import { z } from 'zod';
import type { Figures, Reporting, Shard, TaskRows } from '../../lake/execute/computation.ts';
import type { InputSettings } from '../../lake/input/settings.ts';
import { batchIds } from '../../lake/log/batches.ts';
import type { Schedule } from '../../lake/plan/context.ts';
import type { Job } from '../../lake/plan/job.ts';
import type { Stage } from '../../lake/stage.ts';
import type { Dataset } from '../../lake/table/dataset.ts';
import { defineStage } from '../../lake/table/definition.ts';
import { counted } from '../../words.ts';
import { COLUMNS, companyAttributes, overlay, POSITION, readOutputs } from './state.ts';
import { ATTRIBUTE_ALIAS, ATTRIBUTES, attributesTable, EARLIER } from './table.ts';
import { contest, winners, withoutLosers } from './winners.ts';

/** About as many rows as the sieve takes. */
const MOST_SIEVED_BYTES = 5e9;

type Write = (query: string) => ReturnType<Shard['write']>;

const batchOfEachFile = ({ inputs }: Job): number[] => inputs.map((file) => file.batchId);

/** With no earlier state, every company is new. */
async function firstBatch(shard: Shard, fresh: string, write: Write): Promise<Figures> {
  const written = await write(fresh);
  const { companies } = await shard.session.row<{ companies: number }>(
    // Where the ids span a few million, DuckDB can then count them in an array instead of a hash table.
    `set perfect_ht_threshold = 22;
     select count(*)::double as companies from (select 1 from (${written.query}) group by company_id)`,
  );
  return { companiesChanged: companies, companiesNew: companies, won: written.rows };
}

async function laterBatch(shard: Shard, fresh: string, write: Write, fullBatchId: number): Promise<Figures> {
  const { session, job } = shard;
  const incremental = job.mode === 'incremental';
  await session.run(
    `create table fresh as ${fresh}; create table touched as select distinct company_id from fresh`,
  );
  const outputs = await shard.scan(
    EARLIER,
    incremental ? `select ${POSITION} as position from touched` : undefined,
  );
  // Another tool may have left tied rows in its output.
  const isForeign = job.files.some((file) => file.fingerprint);
  const state = (rows: string): string => {
    const overlaid = job.dependencies.length > 1 ? overlay(rows, fullBatchId) : rows;
    return isForeign ? winners(overlaid) : `select ${COLUMNS} from (${overlaid})`;
  };

  await session.run(`
    create table prior as ${state(`from (${outputs}) join touched using (company_id)`)};

    -- One row per fresh row that wins. It is newer than all of the state, so it wins a tie too.
    create table won as
    select fresh.*,
      prior.company_id is null
        or fresh.source_id is distinct from prior.source_id
        or fresh.attribute_prob is distinct from prior.attribute_prob
        or fresh.attribute_value is distinct from prior.attribute_value as is_change
    from fresh left join prior using (company_id, attribute_type)
    where prior.attribute_prob is null or fresh.attribute_prob >= prior.attribute_prob;

    create view changes as from won where is_change`);

  const carried = incremental ? 'from prior semi join changes using (company_id)' : state(outputs);
  await write(`
    select ${COLUMNS} from changes
    union all
    select ${COLUMNS} from (${carried}) anti join changes using (company_id, attribute_type)`);
  return session.row<Figures>(`
    select (select count(distinct company_id) from changes)::double as companiesChanged,
      (select count(*) from touched anti join prior using (company_id))::double as companiesNew,
      (select count(*) from won)::double as won,
      (select count(*) from fresh join prior using (company_id, attribute_type)
       where prior.attribute_prob is not null and not coalesce(fresh.attribute_prob >= prior.attribute_prob, false))::double as lostToState`);
}

/** Whether each file calls the third column by its alias, so that all shards write the same name. */
function aliasUses({ reports, scan }: TaskRows, job: Job): string {
  const known = new Set([
    ...z.array(z.boolean()).parse(job.parameters.stateUsesAlias),
    ...reports.map((report) => report.aliasesUsed.includes(ATTRIBUTE_ALIAS)),
  ]);
  return `
    select unnest([${[...known].join()}]::boolean[]) as uses_alias
    union select uses_alias from (${scan(EARLIER)}) where uses_alias is not null`;
}

async function consolidate(shard: Shard, dataset: Dataset): Promise<Figures> {
  const { session, job } = shard;
  const { usesAlias } = await session.row<{ usesAlias: boolean | null }>(
    `select bool_and(uses_alias) as usesAlias from (${shard.shared})`,
  );
  const name = usesAlias ? ATTRIBUTE_ALIAS : 'attribute_type';
  const columns = dataset.columns.map((column) =>
    column.name === 'attribute_type' ? { ...column, name } : column,
  );
  const write: Write = (query) =>
    shard.write(dataset, `select * rename (attribute_type as ${name}) from (${query})`, columns);
  const { winners: fresh, losers } = await contest(
    session,
    shard.table(attributesTable.name),
    batchOfEachFile(job),
  );
  const [fullBatchId] = batchIds(job.dependencies);
  const { lostToState = 0, ...figures } = await (fullBatchId === undefined
    ? firstBatch(shard, fresh, write)
    : laterBatch(shard, fresh, write, fullBatchId));
  return { ...figures, superseded: losers + lostToState, usesAlias: Number(usesAlias) };
}

const reporting: Reporting = {
  headline: ({ figures: { companiesChanged = 0, companiesNew = 0 } }) =>
    `${counted(companiesChanged, 'company', 'companies')} changed (${counted(companiesNew, 'is', 'are')} new).`,
  accounting: ({ figures: { won = 0, superseded = 0 } }) => ({ won, superseded }),
};

/** Keeps the most probable value of each company's attributes, in full and incremental batches. */
export function attributesStage(settings: InputSettings, schedule: Schedule): Stage {
  const dataset = companyAttributes(settings);
  const input = { folder: 'attributes', tables: [attributesTable], settings };
  return {
    name: ATTRIBUTES,
    input,
    scans: [{ name: EARLIER, read: (files, { session }) => readOutputs(session, files, settings) }],
    datasets: [dataset],
    definition: defineStage({}, input),
    schedule,
    sharding: {
      mostBytes: MOST_SIEVED_BYTES,
      position: () => POSITION,
      written: POSITION,
      writtenInFormat1: POSITION,
      ignoresLines: true,
      shared: aliasUses,
      async combine(session, rows, job) {
        const { query, dropped } = await withoutLosers(session, rows, batchOfEachFile(job));
        return { query, figures: { superseded: dropped } };
      },
    },
    compute: (shard) => consolidate(shard, dataset),
    reporting,
  };
}
