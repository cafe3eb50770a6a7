import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cached } from '../../support/cached.js';
import { condaPrograms } from '../../support/conda.js';
import { freePort } from '../../support/postgres-server.js';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const run = promisify(execFile);

export async function modelFile(): Promise<string> {
  const [script, requirements] = [join(HERE, 'convert.py'), join(HERE, 'requirements.txt')];
  const inputs = await Promise.all([script, requirements].map((path) => readFile(path, 'utf8')));
  const directory = await cached('real-model', inputs.join(), async (draft) => {
    const work = join(draft, 'work');
    const python = join(work, 'bin', 'python');
    await run('python3', ['-m', 'venv', work]);
    await run(python, ['-m', 'pip', 'install', '--quiet', '-r', requirements]);
    await run(python, ['-B', script, join(draft, 'model.gguf'), join(work, 'downloads')], {
      env: { ...process.env, HF_HUB_DISABLE_TELEMETRY: '1' },
    });
    await rm(work, { recursive: true });
  });
  return join(directory, 'model.gguf');
}

/** A real model behind llama.cpp's server. The first call downloads both. */
export async function startRealModel() {
  const [programs, model] = await Promise.all([condaPrograms('llama.cpp=9222=cpu*'), modelFile()]);
  const port = await freePort();
  const flags = [
    `--host 127.0.0.1 --port ${port} --offline --no-ui`,
    '--ctx-size 2048 --parallel 2 --embeddings --pooling mean',
    // Threads spin while they wait for each other, which is slow beside other tests.
    '--threads 1 --threads-batch 1',
  ].flatMap((line) => line.split(' '));
  const child = spawn(join(programs, 'llama-server'), ['--model', model, ...flags], {
    env: { OMP_NUM_THREADS: '1' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const kill = () => void child.kill('SIGKILL');
  process.once('exit', kill);
  const closed = once(child, 'close').then(() => void process.off('exit', kill));
  let log = '';
  for await (const line of createInterface(child.stderr)) {
    log += `${line}\n`;
    if (!line.includes('server is listening')) continue;
    child.stderr.resume();
    return { url: `http://127.0.0.1:${port}/v1`, stop: () => (kill(), closed) };
  }
  await closed;
  throw new Error(`the model's server did not start:\n${log}`);
}
