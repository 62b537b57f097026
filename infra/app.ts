import { batchlakeApp } from './batchlake-app.ts';

batchlakeApp('Batchlake', ({ stackName }) => ({
  databaseName: stackName.toLowerCase().replaceAll('-', '_'),
}));
