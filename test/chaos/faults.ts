/** The sources of a chaos run, and what is done to them. */
import { setTimeout as sleep } from 'node:timers/promises';
import { series, startMysql } from '../support/mysql-server.js';
import { runSql, startPostgres } from '../support/postgres-server.js';
import { startRelay } from '../support/relay.js';
import { mariadbAt } from '../writes/places.js';

export const ROWS = 30_000;

export async function startSources() {
  const [postgres, mariadb] = await Promise.all([
    startPostgres(),
    startMysql({ flags: ['--innodb-flush-log-at-trx-commit=1'] }),
  ]);
  await runSql(
    postgres.url(),
    `create table t as select g id, md5(g::text) s from generate_series(1, ${ROWS}) g; alter table t add primary key (id); analyze`,
  );
  await runSql(postgres.url(), 'checkpoint');
  await mariadbAt(mariadb.url()).direct(
    `create table t (id int primary key, s text) select seq id, md5(seq) s from ${series(ROWS)}`,
  );
  const behindRelay = async (connector_type, server) => ({
    connector_type,
    server,
    relay: await startRelay(server.port),
  });
  return { pg: await behindRelay('PostgreSQL', postgres), maria: await behindRelay('MySQL', mariadb) };
}

/** Each leaves its source well again. */
export const FAULTS = {
  async 'killed and restarted'({ server }, random) {
    await server.crash();
    await sleep(random.between(0, 2000));
    await server.restart();
  },
  async stalled({ relay }, random) {
    relay.stall();
    await sleep(random.between(500, 7000));
    relay.resume();
  },
  cut: ({ relay }) => relay.cut(),
  async 'cut in the middle of results'({ relay }, random) {
    for (let turn = 0; turn < 10; turn++) {
      relay.cutAfter(random.between(1, 500_000));
      await sleep(150);
    }
    relay.cutAfter(Infinity);
  },
};
