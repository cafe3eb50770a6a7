import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { NirvError, SqlState } from '../sql/errors.js';
import { formatKeyPath, type KeyPath } from './key-path.js';
import { applyOverrides } from './overrides.js';
import { InvalidConfig, type Problem } from './problems.js';
import { resolveConfig, type Config } from './resolve.js';
import { parseToml } from './toml.js';
import { expandVariables, type Environment } from './variables.js';

const WITHOUT_A_FILE = { connectors: { mock: { connector_type: 'Mock' } } };

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'does not exist',
  EISDIR: 'is a directory',
  EACCES: 'may not be read by this user',
};

/** Reads `path`, else the file that NIRV_CONFIG names, ./nirv.toml or ~/.nirv/config.toml. */
export async function loadConfig(path?: string, environment: Environment = process.env): Promise<Config> {
  const named = environment.NIRV_CONFIG === '' ? undefined : environment.NIRV_CONFIG;
  const file = path ?? named ?? ['nirv.toml', join(homedir(), '.nirv', 'config.toml')].find(existsSync);
  const original =
    file === undefined
      ? WITHOUT_A_FILE
      : parseToml(await read(file, path === undefined && file === named), file);
  const { tables, paths } = applyOverrides(original, environment);
  try {
    const problems: Problem[] = [];
    const expanded = expandVariables(tables, environment, problems);
    if (problems.length > 0) throw new InvalidConfig(problems);
    const config = await resolveConfig(expanded, dirname(file ?? '.'));
    return file === undefined ? config : { ...config, file: resolve(file) };
  } catch (error) {
    if (!(error instanceof InvalidConfig)) throw error;
    throw new InvalidConfig(error.problems, file, (key) => nameKey(key, paths));
  }
}

async function read(file: string, fromEnvironment: boolean): Promise<Uint8Array> {
  try {
    return await readFile(file);
  } catch (cause) {
    const { code = '' } = cause as NodeJS.ErrnoException;
    throw new NirvError(
      SqlState.configFileError,
      `config file "${file}" ${READ_FAILURES[code] ?? `cannot be read (${code})`}`,
      {
        detail: fromEnvironment ? 'NIRV_CONFIG names it.' : undefined,
        hint: code === 'ENOENT' ? 'Check the path, or write a starter config with "nirv init".' : undefined,
        cause,
      },
    );
  }
}

/** Someone who looks for an overridden key in the file would find a good value there, or none. */
function nameKey(path: KeyPath, overrides: ReadonlyMap<string, KeyPath>): string {
  const setting = [...overrides].filter(
    ([, set]) => set.length >= path.length && path.every((key, depth) => key === set[depth]),
  );
  const variables = setting.map(([variable]) => variable).join(', ');
  return formatKeyPath(path) + (variables ? ` (set by ${variables})` : '');
}
