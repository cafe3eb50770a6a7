import { promisify } from 'node:util';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { PASSWORD, startWorld } from '../../warehouses/world.js';
import { CONFINED } from './confined.js';

let snowflake;
beforeAll(async () => {
  Object.assign(process.env, CONFINED);
  snowflake = (await import('snowflake-sdk')).default;
  snowflake.configure({ logLevel: 'OFF', disableOCSPChecks: true, additionalLogToConsole: false });
});

async function open() {
  const world = await startWorld('Snowflake');
  const connection = snowflake.createConnection({
    accessUrl: world.origin,
    account: 'nirv',
    username: 'ann',
    password: PASSWORD,
    useEnvProxy: false,
  });
  await promisify(connection.connect.bind(connection))();
  onTestFinished(() => promisify(connection.destroy.bind(connection))());
  function run(sqlText, binds) {
    let statement;
    const rows = new Promise((resolve, reject) => {
      statement = connection.execute({
        sqlText,
        binds,
        complete: (error, _, found) => (error ? reject(error) : resolve(found)),
      });
    });
    return Object.assign(rows, { statement });
  }
  return { ...world, run };
}

test('snowflake-sdk lists tables, joins with parameters and reads a million rows', async () => {
  const { run } = await open();
  expect(await run("show tables like 'orders'")).toMatchObject([{ name: 'ORDERS', schema_name: 'SHOP' }]);
  const join =
    'select p.name, o.total from shop.orders o join files.people p on p.id = o.person where o.total > :1 and p.name = :2';
  expect(await run(join, [6, "O'Bob"])).toEqual([{ NAME: "O'Bob", TOTAL: 70 }]);
  const [kinds] = await run('select yes, bytes, day, instant, array[1, 2] as list from shop.kinds');
  expect([kinds.YES, [...kinds.BYTES], kinds.LIST]).toEqual([true, [0, 255], [1, 2]]);
  expect([kinds.DAY.getTime(), kinds.INSTANT.getTime()]).toEqual([
    Date.UTC(2024, 1, 29),
    Date.UTC(2024, 5, 1, 12),
  ]);
  expect((await run('select n from shop.million')).reduce((sum, { N }) => sum + N, 0)).toBe(500_000_500_000);
});

test('snowflake-sdk hears errors and cancels', async () => {
  const { run, sleepers } = await open();
  await expect(run('select * from shop.ordrs')).rejects.toMatchObject({ code: '002003' });
  const slow = run('select * from shop.slow');
  await expect.poll(sleepers, { timeout: 20_000 }).toBe(1);
  slow.statement.cancel(() => undefined);
  await expect(slow).rejects.toMatchObject({ code: '000604' });
  await expect.poll(sleepers, { timeout: 20_000 }).toBe(0);
});
