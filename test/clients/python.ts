import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cached } from '../support/cached.js';
import { runSuite } from './program.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const REQUIREMENTS = join(HERE, 'requirements.txt');

const run = promisify(execFile);

/** The interpreter of a virtual environment that holds requirements.txt. The first call takes a while. */
export async function python(): Promise<string> {
  const environment = await cached('clients-python', await readFile(REQUIREMENTS, 'utf8'), async (draft) => {
    await run('python3', ['-m', 'venv', draft]);
    await run(join(draft, 'bin', 'python'), ['-m', 'pip', 'install', '--quiet', '-r', REQUIREMENTS]);
  });
  return join(environment, 'bin', 'python');
}

/** Runs a suite written with checks.py, with ports and the like in its environment. Gives the checks that passed. */
export async function runPython(suite: URL, variables = {}): Promise<string[]> {
  return runSuite(await python(), ['-B', fileURLToPath(suite)], { PYTHONPATH: HERE, ...variables });
}
