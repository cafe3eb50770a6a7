import assert from 'node:assert/strict';
import { asking, connect } from '../contenders/client.js';
import { startDuckdb } from '../contenders/duckdb-scanners.js';
import { startNirv } from '../contenders/nirv.js';
import { startWrappers } from '../contenders/wrappers.js';
import { CUSTOMERS, mariadbWith, postgresWith } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { fasterBy, type Workload } from '../workload.js';

const report = (payments: string, customers: string) => `
  select c.segment, count(*), sum(p.amount)
  from ${payments} p join ${customers} c on c.id = p.customer
  group by c.segment order by c.segment`;

export const fullJoin: Workload = {
  name: 'full-join',
  title: '1M rows in PostgreSQL joined to 100,000 in MariaDB, and grouped',

  async run(stage, rounds) {
    const places = {
      postgres: await postgresWith(stage, 'payments'),
      mariadb: await mariadbWith(
        stage,
        'customers',
        `(id int primary key, segment varchar(20) not null)
         select seq as id, concat('segment', 10 + seq % 50) as segment from seq_1_to_${CUSTOMERS}`,
      ),
    };
    const direct = await connect(stage, 'one PostgreSQL', places.postgres);
    await direct.query(`
      create table if not exists customers as
      select n as id, 'segment' || 10 + n % 50 as segment from generate_series(1, ${CUSTOMERS}) n;
      analyze customers`);
    const whole = report('payments', 'customers');
    const answer = await direct.query(whole);
    const check = (rows) => assert.deepEqual(rows, answer);
    const peers = [
      await startNirv(stage, places),
      await startDuckdb(stage, places),
      await startWrappers(stage, places, { analysed: ['payments'] }),
    ];
    // mysql_fdw expects one row, which would have each customer looked up alone.
    await peers[2].query('set enable_nestloop = off');
    const sql = report('postgres.payments', 'mariadb.customers');
    const timings = await measure(
      [...peers.map((peer) => asking(peer, sql, check)), asking(direct, whole, check)],
      rounds * 2,
    );
    const [nirv, , wrappers] = timings;
    return {
      table: timingTable(timings),
      findings: [fasterBy('1M × 100k join, against the wrappers', wrappers.median / nirv.median, 3)],
    };
  },
};
