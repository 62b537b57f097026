import { Logger } from '@aws-lambda-powertools/logger';
import type { Context } from 'aws-lambda';
import { recordDefinition } from '../src/project/recorded.ts';
import { readConfig, type StageConfig } from './config.ts';
import { deployedLake, withScratch } from './deployed.ts';
import { emit } from './metrics.ts';
import type { StageEvent } from './protocol.ts';
import { openRequest, withdrawAsAsked } from './request.ts';
import { runStep, type Worker } from './steps.ts';

const config = readConfig<StageConfig>();
const { stage, stack } = config;
const logger = new Logger({ serviceName: 'batchlake', persistentKeys: { stage } });
const opened = deployedLake(config, config.scratchBytes);

const worker: Worker = {
  open: async (request, isFirst) => openRequest(request, config, await opened, isFirst),
  withdraw: async (request) => withdrawAsAsked(request, config, await opened),
  logger,
  async beforeCommit() {
    const { store, project } = await opened;
    await recordDefinition(store, project.definition);
  },
  committed({ counts, revision, mode }) {
    logger.info('Committed a batch', { revision, mode, ...counts });
    const rows = { RowsRead: counts.read, RowsWritten: counts.written, RowsSetAside: counts.setAside };
    emit(rows, { stack, stage });
    // CloudWatch adds nothing up across dimensions, so alarms on a stage alone need a series of their own.
    emit(rows, { stage });
  },
};

/** Runs one step of the stage that this function was deployed for. */
export async function handler(event: StageEvent, context: Context): Promise<unknown> {
  const { execution, job, index } = event.state;
  logger.addContext(context);
  logger.resetKeys();
  logger.appendKeys({ execution, step: event.step, batch: job?.batchId, index });
  return withScratch(await opened, () => runStep(worker, event));
}
