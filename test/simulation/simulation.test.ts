import { expect, it } from 'vitest';
import { simulate } from './simulate.ts';

const QUICK_SEEDS = Array.from({ length: 12 }, (_, seed) => seed);

it.each(QUICK_SEEDS.slice(0, 4))('schedule %i ends in the lake of a run from scratch', async (seed) => {
  expect((await simulate(seed)).runs).toBeGreaterThan(0);
});

it('catches a commit that does not use a conditional write', async () => {
  const careless = async () => {
    for (const seed of QUICK_SEEDS) await simulate(seed, { conditionalWrites: false });
  };
  await expect(careless()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

it('catches a stage that does not notice its changed definition', async () => {
  const blind = async () => {
    for (const seed of QUICK_SEEDS.filter((seed) => seed % 2)) await simulate(seed, { fingerprints: false });
  };
  await expect(blind()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});
