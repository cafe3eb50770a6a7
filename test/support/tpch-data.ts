/** TPC-H's data, queries and answers, made by DuckDB's tpch extension on first use and kept under .cache. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export interface TpchQuery {
  readonly number: number;
  readonly sql: string;
  /** DuckDB's type for each column of the answer. */
  readonly types: readonly string[];
  readonly answer: readonly (readonly (string | null)[])[];
}

export interface TpchData {
  /** Holds TABLE.tsv for every table, and files/ with the tables that are read as files. */
  readonly directory: string;
  /** Each table's column definitions. */
  readonly tables: Readonly<Record<string, readonly string[]>>;
  readonly queries: readonly TpchQuery[];
}

const DUCKDB_VERSION = '1.5.5';
const CACHE = fileURLToPath(new URL(`../../.cache/tpch-${DUCKDB_VERSION}`, import.meta.url));
const GENERATOR = fileURLToPath(new URL('tpch-generate.py', import.meta.url));

const run = promisify(execFile);

export async function tpchData(scale: number): Promise<TpchData> {
  const directory = join(CACHE, `scale-${scale}`);
  if (!existsSync(directory)) {
    const interpreter = await python();
    const draft = await mkdtemp(`${directory}-`);
    try {
      await run(interpreter, [GENERATOR, String(scale), draft]);
      await rename(draft, directory);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }
  return { directory, ...JSON.parse(await readFile(join(directory, 'manifest.json'), 'utf8')) };
}

async function python(): Promise<string> {
  const environment = join(CACHE, 'venv');
  const interpreter = join(environment, 'bin', 'python');
  const installed = join(environment, 'installed');
  if (existsSync(installed)) return interpreter;
  await mkdir(CACHE, { recursive: true });
  await run('python3', ['-m', 'venv', '--clear', environment]).catch((cause) => {
    throw new Error('TPC-H needs python3 with its venv module', { cause });
  });
  const packages = ['duckdb', 'duckdb-extension-tpch'].map((name) => `${name}==${DUCKDB_VERSION}`);
  await run(interpreter, ['-m', 'pip', 'install', '--quiet', ...packages]);
  await writeFile(installed, '');
  return interpreter;
}
