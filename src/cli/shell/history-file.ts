import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

const file = (): string => join(homedir(), '.nirv', 'shell_history');

/** The newest first, as readline has them. The file has the oldest first. */
export function readHistory(): string[] {
  try {
    return readFileSync(file(), 'utf8').split('\n').filter(Boolean).reverse();
  } catch {
    return [];
  }
}

export function writeHistory(lines: readonly string[]): void {
  try {
    mkdirSync(dirname(file()), { recursive: true, mode: 0o700 });
    writeFileSync(
      file(),
      lines
        .map((line) => `${line}\n`)
        .reverse()
        .join(''),
      { mode: 0o600 },
    );
  } catch (error) {
    process.stderr.write(`The history was not saved: ${(error as Error).message}\n`);
  }
}
