import { execFile } from 'node:child_process';

/** Runs a client with none of the user's own settings, such as PGHOST. The promise also carries the process. */
export function runProgram(command: string, args: readonly string[], variables = {}) {
  const env = { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', TZ: 'UTC', PGGSSENCMODE: 'disable', ...variables };
  let child;
  const finished = new Promise<{ status: number | string; stdout: string; stderr: string }>((resolve) => {
    child = execFile(command, args, { env, maxBuffer: 2 ** 26, timeout: 110_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
  return Object.assign(finished, { child });
}

/** A suite prints `ok NAME` for each check that passes. Gives those names, and throws unless all passed. */
export async function runSuite(command: string, args: readonly string[], variables = {}): Promise<string[]> {
  const { status, stdout, stderr } = await runProgram(command, args, variables);
  const passed = [...stdout.matchAll(/^ok (.+)$/gm)].map(([, name]) => name);
  if (status === 0 && passed.length > 0 && !/^not ok /m.test(stdout)) return passed;
  throw new Error(`the suite ended with ${status}, and ${passed.length} checks passed:\n${stdout}${stderr}`);
}
