import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runSql } from '../../test/support/postgres-server.js';
import { asking, connect } from '../contenders/client.js';
import { startDuckdb } from '../contenders/duckdb-scanners.js';
import { startNirv } from '../contenders/nirv.js';
import { startWrappers } from '../contenders/wrappers.js';
import { EVENTS, mariadbWith, postgresWith } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { fasterBy, type Workload } from '../workload.js';

/** Spread over the whole table. */
const KEYS = Array.from({ length: 100 }, (_, index) => 1 + ((index * 2_654_435_761) % EVENTS));
const VALUES = KEYS.map((key) => `(${key})`).join(', ');

const lookUp = (keys: string, events: string) =>
  `select e.id, e.store, e.label from ${keys} k join ${events} e on e.id = k.id order by e.id`;

export const keyJoin: Workload = {
  name: 'key-join',
  title: '100 keys joined to 10M indexed rows in PostgreSQL',

  async run(stage, rounds) {
    const files = await stage.directory();
    await writeFile(join(files, 'wanted.csv'), ['id', ...KEYS, ''].join('\n'));
    const places = {
      postgres: await postgresWith(stage, 'events'),
      mariadb: await mariadbWith(
        stage,
        'wanted',
        `(id bigint primary key) with k (id) as (values ${VALUES}) select id from k`,
      ),
      files,
    };
    const peers = [
      await startNirv(stage, places),
      await startDuckdb(stage, places),
      await startWrappers(stage, places, {
        fill: (url) =>
          runSql(url, `create table wanted (id bigint); insert into wanted values ${VALUES}; analyze wanted`),
      }),
    ];
    const direct = await connect(stage, 'PostgreSQL, given the keys', places.postgres);
    const withKeys = lookUp(`(select column1 as id from (values ${VALUES}) v)`, 'events');
    const answer = await direct.query(withKeys);
    assert.equal(answer.length, KEYS.length);
    const check = (rows) => assert.deepEqual(rows, answer);

    const [timings, findings] = [await measure([asking(direct, withKeys, check)], rounds * 3), []];
    for (const [source, origin] of Object.entries({ files: 'a file', mariadb: 'MariaDB' })) {
      const sql = lookUp(`${source}.wanted`, 'postgres.events');
      const contenders = peers.map((peer) => asking(peer, sql, check));
      const [nirv, ...others] = await measure(contenders, rounds * 3);
      timings.push(
        ...[nirv, ...others].map((each) => ({ ...each, name: `${each.name}, keys from ${origin}` })),
      );
      const speedups = others.map(({ median }) => median / nirv.median);
      findings.push(
        fasterBy(`100 keys from ${origin}, against the slower peer`, Math.max(...speedups), 10),
        fasterBy(`100 keys from ${origin}, against the faster peer`, Math.min(...speedups), 1),
      );
    }
    return { table: timingTable(timings), findings };
  },
};
