import { GlueClient } from '@aws-sdk/client-glue';
import { type CatalogConfig, readConfig } from './config.ts';
import { deployedLake } from './deployed.ts';
import { keyOf, type ObjectEvent } from './object-event.ts';
import { reconcile } from './reconcile.ts';

const config = readConfig<CatalogConfig>();
const opened = deployedLake(config);
const glue = new GlueClient({ maxAttempts: 6 });

/** Updates Glue when a `_SUCCESS` or a version hint changes, and after each sweep. */
export async function handler(event: ObjectEvent): Promise<void> {
  await reconcile({ glue, database: config.database, lake: await opened }, keyOf(event));
}
