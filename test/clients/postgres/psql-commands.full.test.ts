/** psql's backslash commands. */
import { expect, it } from 'vitest';
import { runProgram } from '../program.js';
import { SQL, useShop } from './shop.js';

const shop = useShop();

async function psql(url, ...commands) {
  const flags = ['-X', '-v', 'ON_ERROR_STOP=1', ...commands.flatMap((command) => ['-c', command])];
  const { status, stdout, stderr } = await runProgram('psql', [...flags, url]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

it.each([
  ['\\l', 1, ['nirv']],
  ['\\dn', 1, ['mock', 'shop']],
  ['\\dt shop.*', 3, ['shop|kinds|table', 'shop|orders|table']],
  ['\\dt+ mock.u*', 3, ['mock|users|table']],
  ['\\di shop.*', 3, ['shop|orders_pkey|index']],
])('lists with %s', async (command, columns, expected) => {
  const { stdout, stderr } = await runProgram('psql', ['-XAt', '-c', command, shop.url]);
  const listed = stdout.split('\n').filter((line) => line.includes('|'));
  expect({ stderr, listed: listed.map((line) => line.split('|', columns).join('|')) }).toEqual({
    stderr: '',
    listed: expected,
  });
});

it('lists every source with a bare \\dt', async () => {
  expect(await psql(shop.url, '\\dt')).toMatch(/mock +\| users[^]*shop +\| orders/);
});

it.each(['\\d shop.orders', '\\d shop.kinds', '\\d+ shop.orders', '\\d+ shop.kinds'])(
  'describes as PostgreSQL does with %s',
  async (command) => expect(await psql(shop.url, command)).toBe(await psql(shop.judgeUrl, command)),
);

it.each(SQL.kinds)('prints and copies every type: %s', async (sql) => {
  const commands = (select) => [
    select,
    `\\copy (${select}) to stdout`,
    `\\copy (${select}) to stdout csv header`,
  ];
  expect(await psql(shop.url, ...commands(sql))).toBe(await psql(shop.judgeUrl, ...commands(SQL.kinds[0])));
});

it('pages through a cursor with FETCH_COUNT', async () => {
  const output = await psql(shop.url, '\\set FETCH_COUNT 999', 'select id from mock.many');
  expect(output).toContain('(10000 rows)');
});

it('is refused a \\copy into a read-only source', async () => {
  const { status, stderr } = await runProgram('psql', [
    '-X',
    '-c',
    '\\copy shop.orders from /dev/null',
    shop.url,
  ]);
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: expect.stringContaining('source "shop" is read-only'),
  });
});
