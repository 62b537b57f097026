// Other engines as readers of Iceberg tables, each in a Python process that stays open.
import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { installed, pythonWith } from '../scripts/tools.ts';
import { PEER_ENVIRONMENT, peer } from './contenders.ts';

/** An engine that has started. */
export interface Reader {
  readonly name: string;
  /** Writes a table's rows, now or at a tag, to a Parquet file or folder. Gives Python's CPU seconds. */
  read(location: string, tag: string | undefined, target: string): Promise<number>;
  close(): void;
}

const SPARK_RUNTIME = ['org.apache.iceberg', 'iceberg-spark-runtime-4.1_2.13', '1.12.0'];

/** Iceberg's jar for Spark, which Maven fetches on first use. */
export function sparkRuntime(): string {
  const folder = installed(SPARK_RUNTIME.slice(1).join('-'), (target) => {
    const artifact = `-Dartifact=${SPARK_RUNTIME.join(':')}`;
    execFileSync('mvn', ['--quiet', 'dependency:copy', artifact, `-DoutputDirectory=${target}`], {
      cwd: target,
    });
  });
  return join(folder, `${SPARK_RUNTIME.slice(1).join('-')}.jar`);
}

/** The Python that has each engine, installed on first use. */
export const PYTHONS: Readonly<Record<string, () => string>> = {
  pyiceberg: () => pythonWith('pyiceberg[pyarrow]==0.12.0'),
  duckdb: () =>
    pythonWith(
      ...['duckdb', 'duckdb-extensions', 'duckdb-extension-avro', 'duckdb-extension-iceberg'].map(
        (name) => `${name}==1.5.5`,
      ),
    ),
  spark: () => pythonWith('pyspark==4.1.4'),
};

/**
 * Starts an engine in `home`, where it keeps whatever it needs for itself. With `example` it gives the rows of that
 * code from the manual, whichever table it is asked for.
 */
export function startReader(name: string, home: string, example = ''): Reader {
  const python = PYTHONS[name]?.();
  if (!python) throw new Error(`Name any of ${Object.keys(PYTHONS).join(', ')}.`);
  const child = spawn(python, [peer('iceberg_readers.py'), name, example], {
    cwd: home,
    env: {
      ...process.env,
      ...PEER_ENVIRONMENT,
      HOME: home,
      PYSPARK_PYTHON: python,
      ...(name === 'spark' && {
        PYSPARK_SUBMIT_ARGS: `--master local[2] --jars "${sparkRuntime()}" --conf spark.ui.enabled=false pyspark-shell`,
      }),
    },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    name,
    async read(location, tag, target) {
      child.stdin.write(`${JSON.stringify({ location, tag: tag ?? null, target })}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next()) {
        if (!line.value.startsWith('answer: ')) continue;
        const { error, seconds = 0 } = JSON.parse(line.value.slice('answer: '.length)) as {
          error?: string;
          seconds?: number;
        };
        if (error) throw new Error(`${name} cannot read ${location}${tag ? ` at ${tag}` : ''}: ${error}`);
        return seconds;
      }
      throw new Error(`${name} has stopped.`);
    },
    close: () => child.stdin.end(),
  };
}
