import { refusal, type Vacuumed, vacuumNext } from './chores.ts';
import { type LakeConfig, readConfig } from './config.ts';
import { deployedLake, withScratch } from './deployed.ts';
import type { State } from './protocol.ts';

const opened = deployedLake(readConfig<LakeConfig>());

/** Takes the next step of the `vacuum` chore. */
export async function handler({ state }: { readonly state: State<Vacuumed> }): Promise<State<Vacuumed>> {
  const lake = await opened;
  return refusal(state) ?? withScratch(lake, () => vacuumNext(lake, state));
}
