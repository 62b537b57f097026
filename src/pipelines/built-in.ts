import type { z } from 'zod';
import type { Session } from '../engine/session.ts';
import type { InputSettings } from '../lake/input/settings.ts';
import type { Presentation } from '../lake/reading/presentation.ts';
import type { Stage } from '../lake/stage.ts';
import type { Dice } from './dice.ts';

/** A request for one batch of one stage, with an input and an output folder of its own. */
export interface Call {
  readonly inputPath: string;
  readonly outputPath: string;
  readonly batchId: number;
  /** The stage, with a schedule that has just that batch. */
  readonly stage: Stage;
}

/** A built-in pipeline, with its settings applied. */
export interface Pipeline extends Presentation {
  /** Each after those that it reads. */
  readonly stages: readonly [Stage, ...Stage[]];
  /** Checks the parameters of a call, for a pipeline that takes them. */
  call?(parameters: unknown): Call;
}

/** Generated input. */
export interface Examples {
  /** `scaled` adjusts a count to the size that was asked for. */
  write(session: Session, dice: Dice, folder: string, scaled: (count: number) => number): Promise<void>;
  /** The parameters of calls that the demo makes before its run. */
  calls?(folder: string, lake: string): object[];
}

/** A built-in pipeline. Its name in the list is that of its input folder and of its section in the settings. */
export interface BuiltIn<Schema extends z.ZodType = z.ZodType> {
  /** Pipelines run, and are shown, in the order of this number. */
  readonly place: number;
  readonly settings: Schema;
  assemble(settings: z.output<Schema>, input: InputSettings): Pipeline;
  examples(): Promise<Examples>;
}
