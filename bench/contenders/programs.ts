/** Stock clients, run as a user would run them. */
import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { runProgram } from '../../test/clients/program.js';

/** Gives what it printed. */
export async function run(command: string, args: readonly string[]): Promise<string> {
  const { status, stdout, stderr } = await runProgram(command, args);
  assert.equal(status, 0, `${command} failed: ${stderr}`);
  return stdout;
}

/** Both write a line a row into `file`, with tabs between the values. */
export const psqlInto = (file: string, url: string, sql: string) =>
  run('psql', ['-XAtq', '-F', '\t', '-o', file, '-c', sql, url]);

export const mariadbInto = (file: string, port: number, sql: string) =>
  run('sh', [
    '-c',
    'mariadb --no-defaults --protocol=tcp -h 127.0.0.1 -P "$1" -BNq -e "$2" > "$0"',
    file,
    String(port),
    sql,
  ]);

/** Of a file's lines, in whatever order. */
export async function checksum(file: string): Promise<string> {
  let [lines, sum, hash] = [0, 0, 0];
  for await (const chunk of createReadStream(file, { highWaterMark: 1 << 20 })) {
    for (let at = 0; at < chunk.length; at++) {
      hash = Math.imul(hash ^ chunk[at], 0x01000193);
      if (chunk[at] !== 10) continue;
      sum = (sum + (hash ^ (hash >>> 15))) | 0;
      hash = 0;
      lines++;
    }
  }
  return `${lines} lines, ${sum}`;
}
