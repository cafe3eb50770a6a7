/**
 * Runs the command line. In both ways `directory` is the working directory and also the home directory, so that no
 * config of the person running the tests is found.
 */
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { built } from '../support/build.js';

export const NIRV = [process.execPath, built('cli/main.js')];

/** What to change in this process's environment. An undefined variable is removed. */
function environment(directory: string, variables: object) {
  const settings = Object.keys(process.env).filter((name) => name.startsWith('NIRV_'));
  const removed = Object.fromEntries(settings.map((name) => [name, undefined]));
  return { ...removed, HOME: directory, USERPROFILE: directory, ...variables };
}

/** As a process of its own, for tests of signals, pipes and exiting. */
export function startNirv(directory: string, args: string[], variables = {}) {
  const env = { ...process.env, ...environment(directory, variables) };
  const child = spawn(NIRV[0], [...NIRV.slice(1), ...args], { cwd: directory, env });
  onTestFinished(() => void child.kill('SIGKILL'));

  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const finished = once(child, 'close').then(([code]) => ({ code, ...output }));

  /** The match, once standard output has one. */
  async function printed(pattern: RegExp) {
    while (!pattern.test(output.stdout)) {
      const ended = await Promise.race([once(child.stdout, 'data').then(() => false), finished]);
      if (ended) throw new Error(`nirv ended without printing ${pattern}:\n${output.stderr}`);
    }
    return pattern.exec(output.stdout);
  }
  return { child, finished, printed };
}

let isRunning = false;

/** In this process, which saves loading nirv again. It borrows the process's globals, so runs cannot overlap. */
export async function runNirv(directory: string, args: string[], variables = {}) {
  if (isRunning) throw new Error('runNirv is already running: await it, or use startNirv');
  isRunning = true;
  const [argv, cwd] = [process.argv, process.cwd()];
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'].map((name) => [name, process.listeners(name)]);
  const output = { stdout: '', stderr: '' };
  const writes = Object.keys(output).map((stream) =>
    vi.spyOn(process[stream], 'write').mockImplementation((text, written) => {
      output[stream] += text;
      if (written) process.nextTick(written);
      return true;
    }),
  );
  try {
    for (const [name, value] of Object.entries(environment(directory, variables))) vi.stubEnv(name, value);
    process.chdir(directory);
    process.argv = [...NIRV, ...args];
    // Under a new URL, Node runs the entry point again. The modules that it imports stay loaded.
    await import(`${pathToFileURL(NIRV[1])}?run=${randomUUID()}`);
    return { code: process.exitCode ?? 0, ...output };
  } finally {
    [process.argv, process.exitCode, isRunning] = [argv, undefined, false];
    process.chdir(cwd);
    vi.unstubAllEnvs();
    for (const write of writes) write.mockRestore();
    for (const [name, before] of signals)
      for (const listener of process.listeners(name))
        if (!before.includes(listener)) process.off(name, listener);
  }
}
