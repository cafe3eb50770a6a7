/** Clients that ask questions whose answers they know. */
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { ROWS } from './faults.js';

/** Well beyond the server's own time limit. */
const HUNG_MS = 90_000;

/** Each gives the ids from 1 to `n`, once. */
const QUERIES = [
  (n) => `select id, s from pg.t where id <= ${n}`,
  (n) => `select id, s from maria.t where id <= ${n}`,
  (n) => `select a.id, b.s from pg.t a join maria.t b on b.id = a.id and b.s = a.s where a.id <= ${n}`,
  (n) =>
    `select id from maria.t where id <= ${n} and id % 2 = 0 union all select id from pg.t where id <= ${n} and id % 2 = 1`,
  (n) =>
    `select k.id, max(a.s) from files.ids k left join pg.t a on a.id = k.id where k.id <= ${n} group by k.id having count(a.s) = 1`,
];

const WIRES = [
  async ([port]) => {
    const client = new pg.Client(`postgresql://chaos@127.0.0.1:${port}/nirv`).on('error', () => undefined);
    await client.connect();
    return {
      ask: async (text) => (await client.query({ text, rowMode: 'array' })).rows,
      leave: () => client.connection.stream.destroy(),
    };
  },
  async ([, port]) => {
    const client = (await createConnection({ host: '127.0.0.1', port, user: 'chaos', rowsAsArray: true })).on(
      'error',
      () => undefined,
    );
    return {
      ask: async (sql) => (await client.query(sql))[0],
      leave: () => client.connection.stream.destroy(),
    };
  },
];

function isRight(rows, n) {
  const ids = new Set(rows.map(([id]) => Number(id)));
  return rows.length === n && ids.size === n && [...ids].every((id) => id >= 1 && id <= n);
}

/** Adds to `tally` until `isOver` says so. Now and then it vanishes in the middle of a query. */
export async function runClient(number, ports, random, tally, isOver) {
  const connect = () => WIRES[number % WIRES.length](ports);
  let client = await connect();
  while (!isOver()) {
    const n = random.pick([1, 3, 50, 50, 500, 500, 5000, ROWS]);
    const sql = random.pick(QUERIES)(n);
    const patience = new AbortController();
    const answer = client.ask(sql).then(
      (rows) => (isRight(rows, n) ? 'right' : 'wrong'),
      ({ code, errno }) =>
        code === 'XX000' || errno === 1815
          ? 'internal'
          : errno < 0 || !code || /^(PROTOCOL|ECONN)/.test(code)
            ? 'dropped'
            : 'error',
    );
    const leaves = random.chance(0.03);
    const outcome = await Promise.race([
      answer,
      sleep(leaves ? random.between(0, 300) : HUNG_MS, leaves ? 'left' : 'hung', patience).catch(
        () => undefined,
      ),
    ]);
    patience.abort();
    tally[outcome]++;
    if (!['right', 'error', 'left'].includes(outcome)) tally.examples.push(`${outcome}: ${sql}`);
    if (outcome !== 'right' && outcome !== 'error') {
      client.leave();
      client = await connect();
    }
    await sleep(random.between(0, 1500));
  }
  client.leave();
}
