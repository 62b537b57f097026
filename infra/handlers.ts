import { Duration, Size } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import type { StageConfig } from '../functions/config.ts';
import { bookkeepingAccess, calledStage, dataAccess, withOwnTables } from '../functions/stage-access.ts';
import { grantAccess, locationOf } from './access.ts';
import { bundledCode } from './assets.ts';
import type { Deployment } from './deployment.ts';
import { nodeFunction } from './function.ts';
import type { BatchlakeProps } from './props.ts';

const SCRATCH = Size.gibibytes(10);
const MEMORY_SIZE = 3008;

/** A function for each stage, with a role that reaches only that stage's places. */
export function addHandlers(
  scope: Construct,
  { project, buckets, hosting, duckdb, config }: Deployment,
  props: BatchlakeProps,
): Record<string, IFunction> {
  // Nobody else's data is in a bucket that was made here, so the attribute job may use all of it.
  const places = [
    ...(props.inputBucket ? [] : [{ bucket: buckets.input }]),
    ...(props.lakeBucket ? [] : [{ bucket: buckets.lake, write: true }]),
    ...(props.attributeLocations ?? []),
  ];
  const code = bundledCode(scope, 'stage', project.definition);
  const memory = new Map(Object.entries(props.stageMemory ?? {}));

  const handlers = project.stages.map((stage) => {
    const locations = stage === calledStage(project) ? places.map(locationOf) : undefined;
    const own: StageConfig = { ...config, stage: stage.name, scratchBytes: SCRATCH.toBytes(), locations };
    const handler = nodeFunction(scope, stage.name, hosting, own, {
      code,
      layers: [duckdb],
      memorySize: memory.get(stage.name) ?? props.memorySize ?? MEMORY_SIZE,
      ephemeralStorageSize: SCRATCH,
      timeout: Duration.minutes(15),
    });
    const used = [buckets.input, buckets.lake, ...places.map(({ bucket }) => bucket)];
    const data = dataAccess(project, stage, config.buckets, locations);
    grantAccess(handler, withOwnTables(data, project, stage, config.buckets.lake), used);
    grantAccess(handler, bookkeepingAccess(project, stage, config.buckets.lake), used);
    return [stage.name, handler] as const;
  });
  return Object.fromEntries(handlers);
}
