import { textList } from '../../engine/sql.ts';
import type { Figures, Shard } from '../../lake/execute/computation.ts';
import type { Stage } from '../../lake/stage.ts';
import { defineStage } from '../../lake/table/definition.ts';
import {
  BVI,
  byCustomer,
  customerRisk,
  customerScores,
  DOCUMENTS,
  SCORES,
  scanOf,
  withUpstreamAccounts,
} from './datasets.ts';
import { locatedAddresses, SECONDS_PER_BYTE, snapshotsWithLocations, storedLocations } from './locations.ts';
import { scoresReporting } from './reporting.ts';
import type { CustomerSettings } from './settings.ts';
import { findings } from './watchlists.ts';

async function screen(shard: Shard, settings: CustomerSettings): Promise<Figures> {
  const { session } = shard;
  const scores = customerScores(settings);
  const documents = await shard.scan(DOCUMENTS);
  const located = await locatedAddresses(session, documents, await shard.scan(storedLocations.name));
  const watched = textList([BVI, ...Object.values(settings.watchlists).flat()]);
  await session.run(`
    -- One row per address that is in a watched country, or may be in any.
    create table notable as
    from (${located}) where countryCode is null or reviews is not null or list_contains(${watched}, countryCode)`);

  await shard.write(
    scores,
    `select customerId, forename, surname, accounts, address,
       customerId in (select customerId from notable where countryCode = '${BVI}') as linkToBVI
     from (${documents})`,
    await withUpstreamAccounts(shard, scores, documents),
  );
  const risk = await shard.write(customerRisk, findings('from notable', settings.watchlists));
  return session.row<Figures>(`
    from (
      select count(distinct customerId) filter (countryCode = '${BVI}')::double as linkedToBVI,
        count(*) filter (countryCode is null)::double as addressesWithoutCountry
      from notable
    ), (
      select count(*) filter (status = 'match')::double as watchlistMatches,
        count(*) filter (status = 'review')::double as watchlistReviews
      from (${risk.query})
    ), (select count(*)::double as rowsFromLake from (${documents}))`);
}

/** Screens each customer's addresses against the watchlists. */
export function scoresStage(settings: CustomerSettings, documents: Stage): Stage {
  return {
    name: SCORES,
    upstream: [{ stage: documents, dataset: documents.datasets[0] }],
    scans: [scanOf(documents.datasets[0]), scanOf(storedLocations)],
    datasets: [customerScores(settings), customerRisk],
    definition: defineStage({ 'customers.watchlists': settings.watchlists }),
    schedule: snapshotsWithLocations,
    sharding: byCustomer({ secondsPerByte: SECONDS_PER_BYTE }),
    compute: (shard) => screen(shard, settings),
    reporting: scoresReporting,
  };
}
