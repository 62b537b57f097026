import { z } from 'zod';
import type { BuiltIn } from '../built-in.ts';
import { attributesStage } from './attributes-stage.ts';
import { parseParameters } from './parameters.ts';
import { asCalled, automatic } from './schedule.ts';
import { attributeViews } from './views.ts';

const settings = z
  .strictObject({
    fullAfterIncrementals: z
      .int()
      .min(0)
      .default(10)
      .describe('How many incremental batches come between two full ones.'),
  })
  .prefault({});

/** The most probable value of each company's attributes, from many sources. */
export const attributes: BuiltIn<typeof settings> = {
  place: 2,
  settings,
  assemble: ({ fullAfterIncrementals }, input) => ({
    stages: [attributesStage(input, automatic(fullAfterIncrementals))],
    call(parameters) {
      const { inputPath, outputPath, ...request } = parseParameters(parameters);
      return {
        inputPath,
        outputPath,
        batchId: request.batchId,
        stage: attributesStage(input, asCalled(request, inputPath)),
      };
    },
    views: attributeViews,
    explainers: { company: async (reader, id) => (await import('./explain.ts')).explainCompany(reader, id) },
    sections: async (reader) => (await import('./report.ts')).attributesSections(reader),
  }),
  examples: async () => (await import('./examples.ts')).attributeExamples,
};
