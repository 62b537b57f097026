export type { Row, Value } from './engine/values.ts';
export { BatchlakeError } from './errors.ts';
export { type QueryOptions, query } from './inspect/query.ts';
export { type StageStatus, type StatusOptions, status } from './inspect/status.ts';
export type { BatchSummary, StageSummary } from './lake/execute/summary.ts';
export {
  type AttributeParameters,
  type PipelineOptions,
  runAll,
  runAttributes,
  runCustomers,
  runDocuments,
  type WithdrawOptions,
  withdraw,
} from './project/api.ts';
export type { RunOptions, RunSummary } from './project/running.ts';
export type { SettingsInput } from './project/settings.ts';
