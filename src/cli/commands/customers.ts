import type { Command } from 'commander';
import { runsPipeline } from '../pipeline-command.ts';

export function addCustomers(program: Command): void {
  const command = program
    .command('customers')
    .description('nest accounts and addresses by customer, and screen them')
    .argument('<folder>', 'the folder that holds the customer, account and address files');
  runsPipeline(command);
}
