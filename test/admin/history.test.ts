import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, test } from 'vitest';
import { History } from '../../src/engine/activity/history.js';
import { temporaryDirectory } from '../writes/places.js';

const logger = { error: (_, message) => expect.unreachable(message) };
const entry = (id, started_at = Date.now()) => ({
  id,
  user_name: 'ann',
  protocol: 'MySQL',
  sql: 'select 1',
  state: 'finished',
  started_at,
  milliseconds: 1.5,
  row_count: 1,
  sources: '',
  error_code: null,
  error_message: null,
});

function fileWith(sql = '') {
  const file = join(temporaryDirectory(), 'history.db');
  if (sql) new Database(file).exec(sql).close();
  return { file, open: (bounds) => new History({ file, max_rows: 3, max_days: 30, ...bounds }, logger) };
}

test('it outlives a restart, within its bounds, for its owner alone', () => {
  const { file, open } = fileWith();
  const first = open();
  for (const each of [entry('a'), entry('b'), entry('old', 0), entry('c')]) first.add(each);
  first.close();
  const second = open();
  expect([second.list(undefined, 10).map(({ id }) => id), second.list('bob', 10)]).toEqual([['c', 'b'], []]);
  expect(statSync(file).mode & 0o077).toBe(0);
  second.close();
});

test('format 1 opens whole', () => {
  const history = fileWith(readFileSync(new URL('history-1.sql', import.meta.url), 'utf8')).open({
    max_days: 1e6,
  });
  expect(history.list('ann', 10)).toEqual([entry('a', 1_797_724_800_000)]);
  history.close();
});

test.each([
  ['pragma application_id = 1852404342; pragma user_version = 99', 'a later version'],
  ['create table mine (a)', "another program's"],
])('a file that is not its own is left as it is: %s', (sql, cause) => {
  const { file, open } = fileWith(sql);
  const before = readFileSync(file);
  expect(open).toThrow(cause);
  expect(readFileSync(file).equals(before)).toBe(true);
});
