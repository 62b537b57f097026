export type { SettingsInput } from '../src/project/settings.ts';
export type { AttributeLocation } from './access.ts';
export { Batchlake } from './batchlake.ts';
export { batchlakeApp } from './batchlake-app.ts';
export type { BatchlakeProps } from './props.ts';
