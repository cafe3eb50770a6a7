import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { vi } from 'vitest';
import { condaPrograms } from '../../support/conda.js';
import { freePort } from '../../support/postgres-server.js';
import { modelFile } from './server.js';

/** Ollama, with the real model as `small` in a context of `tokens`. It is kept from calling its makers' site. */
export async function startOllama(tokens: number) {
  const [programs, model] = await Promise.all([condaPrograms('ollama=0.24.0=cpu*'), modelFile()]);
  const [program, home] = [join(programs, 'ollama'), await mkdtemp(join(tmpdir(), 'nirv-ollama-'))];
  const origin = `http://127.0.0.1:${await freePort()}`;
  const env = { HOME: home, OLLAMA_HOST: origin, OLLAMA_NO_CLOUD: '1' };
  // A group of its own, since it runs the model in a second process.
  const child = spawn(program, ['serve'], { env, stdio: 'ignore', detached: true });
  const kill = () => void process.kill(-child.pid!, 'SIGKILL');
  process.once('exit', kill);
  const closed = once(child, 'close').then(() => void process.off('exit', kill));
  await vi.waitFor(() => fetch(origin), { timeout: 60_000, interval: 200 });
  const recipe = join(home, 'Modelfile');
  await writeFile(recipe, `FROM ${model}\nPARAMETER num_ctx ${tokens}\nPARAMETER num_thread 1\n`);
  await promisify(execFile)(program, ['create', 'small', '--file', recipe], { env });
  return { url: `${origin}/v1`, stop: () => (kill(), closed.then(() => rm(home, { recursive: true }))) };
}
