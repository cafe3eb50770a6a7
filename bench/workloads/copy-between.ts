import assert from 'node:assert/strict';
import { runSql } from '../../test/support/postgres-server.js';
import { startNirv } from '../contenders/nirv.js';
import { run } from '../contenders/programs.js';
import { mariadbWith, ORDERS, postgresWith } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { within, type Workload } from '../workload.js';

const SALES = `(id bigint primary key, store int, amount decimal(12,2), placed date, status varchar(10), token text)
  select seq id, seq * 7 % 1000 store, seq * 31 % 1000000 / 100 amount, date '2020-01-01' + interval seq % 1826 day placed,
    elt(seq % 4 + 1, 'new', 'paid', 'shipped', 'returned') status, md5(seq) token from seq_1_to_${ORDERS}`;
const COPIED = '(id bigint, store int, amount numeric(12,2), placed date, status varchar(10), token text)';

const PIPE = `MYSQL_PWD="$3" mariadb --no-defaults --protocol=tcp -h 127.0.0.1 -P "$1" -u "$2" -BNq -e 'select * from sales' "$4" |
  psql -Xq -v ON_ERROR_STOP=1 -c 'copy copied from stdin' "$0"`;

export const copyBetween: Workload = {
  name: 'copy-between',
  title: '2M rows copied from MariaDB to PostgreSQL',

  async run(stage, rounds) {
    const [postgres, mariadb] = [await postgresWith(stage), await mariadbWith(stage, 'sales', SALES)];
    const { port, username, password, pathname } = new URL(mariadb);
    const prepare = () => runSql(postgres, `drop table if exists copied; create table copied ${COPIED}`);
    const digest = async () =>
      (await runSql(postgres, 'select count(*), sum(hashtext(c::text)) from copied c'))[0];
    const pipe = () => run('sh', ['-c', PIPE, postgres, port, username, password, pathname.slice(1)]);
    await prepare().then(pipe);
    const answer = await digest();
    assert.equal(answer[0], String(ORDERS));

    const copying = async (name: string, sql: string, check: () => Promise<void>) => {
      const nirv = await startNirv(stage, { postgres, mariadb, writable: true });
      return {
        name,
        pid: nirv.pid,
        prepare,
        check,
        run: () => nirv.query(`insert into postgres.copied ${sql}`),
      };
    };
    const check = async () => assert.deepEqual(await digest(), answer);
    const timings = await measure(
      [
        { name: 'mariadb piped into psql', prepare, check, run: pipe },
        await copying('nirv', 'select * from mariadb.sales', check),
        await copying(
          'nirv, a quarter of the rows',
          `select * from mariadb.sales where id <= ${ORDERS / 4}`,
          async () => assert.equal((await digest())[0], String(ORDERS / 4)),
        ),
      ],
      rounds,
    );
    await runSql(postgres, 'drop table copied');
    const [piped, whole, quarter] = timings;
    return {
      table: timingTable(timings),
      findings: [
        within(
          '2M rows from MariaDB to PostgreSQL, against piping their clients',
          whole.median / piped.median,
          2,
        ),
        within(
          'The same, peak memory against a quarter of the rows',
          whole.peakMegabytes / quarter.peakMegabytes,
          1.3,
        ),
      ],
    };
  },
};
