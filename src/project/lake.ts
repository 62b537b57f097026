import { machineResources, type Resources } from '../engine/resources.ts';
import { DataError } from '../errors.ts';
import { hasTable } from '../iceberg/places.ts';
import type { InputLocation } from '../lake/input/stage-input.ts';
import { Layout } from '../lake/log/layout.ts';
import type { ReadableLake } from '../lake/reading/lake-reader.ts';
import type { Stage, StageRun, TableFault } from '../lake/stage.ts';
import { type Dataset, isShown } from '../lake/table/dataset.ts';
import { type Table, tableOf } from '../lake/table/table.ts';
import { below } from '../store/locations.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { openStore } from '../store/open-store.ts';
import type { Project } from './project.ts';
import { fingerprintsAtUpgrade } from './recorded.ts';

/** A project's stages, in a store. */
export class Lake {
  readonly store: ObjectStore;
  readonly project: Project;
  readonly resources: Resources;
  readonly #rooted: string | undefined;

  /** `rooted` names the stage whose own folder the store is, as the output of a call is. */
  constructor(store: ObjectStore, project: Project, resources: Resources, rooted?: string) {
    this.store = store;
    this.project = project;
    this.resources = resources;
    this.#rooted = rooted;
  }

  layoutOf(stage: Stage): Layout {
    return new Layout(
      this.store,
      stage.datasets.map(({ name }) => name),
      stage.name === this.#rooted,
    );
  }

  /** The datasets that have Iceberg tables. The output folder of a call has none. */
  icebergDatasets(stages = this.project.stages): Dataset[] {
    const setting = this.#rooted === undefined && this.project.settings.iceberg;
    return stages.flatMap(({ datasets }) =>
      datasets.filter((each) => isShown(each) && hasTable(setting, each.name)),
    );
  }

  /** What a `LakeReader` reads. By default it finds no input. */
  readable(inputsOf: ReadableLake['inputsOf'] = async () => []): ReadableLake {
    const { stages, settings } = this.project;
    return { stages, keepBatches: settings.keepBatches, layoutOf: (stage) => this.layoutOf(stage), inputsOf };
  }

  async #updateTables(stage: Stage, table: Table, deadline: number): Promise<TableFault[]> {
    const faults: TableFault[] = [];
    for (const dataset of this.icebergDatasets([stage])) {
      const { PartlyRestatedError, updateTable } = await import('../iceberg/index.ts');
      try {
        await updateTable(this.layoutOf(stage), tableOf({ ...table, dataset }), this.resources, deadline);
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        faults.push({
          message: `The Iceberg table of ${dataset.name} is not up to date. ${error.message}`,
          isPartlyRestated: error instanceof PartlyRestatedError,
        });
      }
    }
    return faults;
  }

  /** A stage bound to this lake and to an input that is already open. */
  bind(stage: Stage, location: InputLocation | undefined): StageRun {
    return {
      stage,
      location: stage.input && location,
      layout: this.layoutOf(stage),
      layoutOf: (other) => this.layoutOf(other),
      fingerprintAtUpgrade: async () => (await fingerprintsAtUpgrade(this.store))?.[stage.name],
      updateTables: (table, deadline) => this.#updateTables(stage, table, deadline),
      runChecks: async (record, checking, attempt) => {
        const { runQueryChecks } = await import('../models/checks/run.ts');
        return runQueryChecks(this.readable(), this.resources, record, checking, attempt);
      },
      settings: this.project.settings,
      resources: this.resources,
    };
  }

  /** The run that brings a stage up to date from its folder below `input`. */
  async runOf(stage: Stage, input: string | undefined): Promise<StageRun> {
    const folder = stage.input && input !== undefined && below(input, stage.input.folder);
    return this.bind(stage, folder ? { store: await openStore(folder), looseBatchId: 0 } : undefined);
  }
}

/** What a call may use of the machine. */
export interface MachineOptions {
  /** Memory to stay within. Default: three quarters of the machine's. */
  readonly memoryBytes?: number | undefined;
  /** Default: all cores. */
  readonly threads?: number | undefined;
}

export function resourcesOf(options: MachineOptions): Resources {
  const machine = machineResources();
  const { memoryBytes = machine.memoryBytes, threads = machine.threads } = options;
  return { ...machine, memoryBytes, threads };
}
