// Joins a SQLite table, a CSV file and a mock table, then shows which part ran where.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const sql = readFileSync(path('demo.sql'), 'utf8');

for (const [heading, statement] of [
  [sql, sql],
  ['\nThe same, after EXPLAIN:\n', `explain ${sql}`],
]) {
  console.log(heading);
  const args = [path('../bin/nirv.cjs'), 'query', '--config', path('../nirv.toml'), statement];
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
}
