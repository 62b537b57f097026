import { join } from 'node:path';
import type { Session } from '../src/engine/session.ts';
import { writeAttributeBatch } from '../src/pipelines/attributes/examples.ts';
import { writeCustomers } from '../src/pipelines/customers/examples.ts';
import { Dice } from '../src/pipelines/dice.ts';
import { writeRegister } from '../src/pipelines/documents/examples.ts';
import { freeFormAddress } from './free-form-addresses.ts';

/** The example size is that of `batchlake demo`. */
export const SIZES = {
  example: { companies: 1000, customers: 500, documents: 400 },
  tenth: { companies: 100_000, customers: 200_000, documents: 500_000 },
  large: { companies: 1_000_000, customers: 2_000_000, documents: 5_000_000 },
};

export type SizeName = keyof typeof SIZES;
type Size = (typeof SIZES)[SizeName];

export interface Workload {
  readonly name: string;
  generate(session: Session, folder: string, size: Size): Promise<void>;
  /** The arguments of our command line. */
  command(input: string, output: string): string[];
  /** The partitions that every contender must write alike. */
  readonly partitions: readonly string[];
  /** The workload whose output this one starts from. */
  readonly after?: Workload;
  /** The peers only split addresses at commas, so they cannot write the same rows. */
  readonly isOursOnly?: boolean;
}

const dice = new Dice(1);
const BATCHES = 20;

const attributes = (input: string, output: string, ...rest: string[]): string[] => [
  ...['attributes', '--input-path', input, '--output-path', join(output, 'company_attributes')],
  ...rest,
];

export const attributesFull: Workload = {
  name: 'attributes_full',
  async generate(session, folder, { companies }) {
    for (let batchId = 1; batchId <= BATCHES; batchId += 1) {
      await writeAttributeBatch(session, dice, folder, {
        batchId,
        rows: companies,
        companies,
        oneIn: 1,
        isRealistic: true,
      });
    }
  },
  command: (input, output) => attributes(input, output, '--batch-id', '20', '--create-full-batch'),
  partitions: ['company_attributes/batch_id=20'],
};

export const customersTidy: Workload = {
  name: 'customers',
  generate: (session, folder, { customers }) =>
    writeCustomers(session, dice, folder, { customers, untidy: false }),
  command: (input, output) => ['customers', input, output],
  partitions: ['customer_accounts', 'customer_documents', 'customer_scores'].map(
    (name) => `${name}/batch_id=0`,
  ),
};

export const customersFreeForm: Workload = {
  ...customersTidy,
  name: 'customers_free_form',
  generate: (session, folder, { customers }) =>
    writeCustomers(session, dice, folder, { customers, untidy: false, address: freeFormAddress(dice) }),
  isOursOnly: true,
};

export const WORKLOADS: readonly Workload[] = [
  attributesFull,
  {
    name: 'attributes_incremental',
    generate: (session, folder, { companies }) =>
      writeAttributeBatch(session, dice, folder, {
        batchId: BATCHES + 1,
        rows: companies / 5,
        companies,
        oneIn: 100,
        isRealistic: true,
      }),
    command: (input, output) => attributes(input, output, '--batch-id', '21', '--last-full-batch-id', '20'),
    partitions: ['company_attributes/batch_id=21'],
    after: attributesFull,
  },
  customersTidy,
  customersFreeForm,
  {
    name: 'documents',
    generate: (session, folder, { documents }) =>
      writeRegister(session, dice, join(folder, 'register.csv'), { rows: documents, untidy: false }),
    command: (input, output) => ['documents', input, output],
    partitions: ['documents/batch_id=0', 'document_audit/batch_id=0'],
  },
];
