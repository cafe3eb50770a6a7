/** The command line as its own process. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { built } from '../support/build.js';

export const NIRV = [process.execPath, built('cli/main.js')];

/** `directory` is also the home directory, so that no config of the person running the tests is found. */
export function startNirv(directory: string, args: string[], variables = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('NIRV_'));
  const env = { ...Object.fromEntries(inherited), HOME: directory, USERPROFILE: directory, ...variables };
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

export function runNirv(directory: string, args: string[], variables = {}) {
  return startNirv(directory, args, variables).finished;
}
