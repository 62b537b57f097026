import type { BuiltIn } from '../built-in.ts';
import { documentsStage } from './register-stage.ts';
import { documentSettings } from './settings.ts';

/** A register in which entries cancel others, with an audit of every row. */
export const documents: BuiltIn<typeof documentSettings> = {
  place: 3,
  settings: documentSettings,
  assemble: (settings, input) => ({
    stages: [documentsStage(settings, input)],
    explainers: {
      document: async (reader, id) => (await import('./explain.ts')).explainDocument(reader, id),
    },
    sections: async (reader) => (await import('./report.ts')).documentsSections(reader),
  }),
  examples: async () => (await import('./examples.ts')).documentExamples,
};
