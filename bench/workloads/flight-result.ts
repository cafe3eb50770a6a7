import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { python } from '../../test/clients/python.js';
import { runSql } from '../../test/support/postgres-server.js';
import { startNirv } from '../contenders/nirv.js';
import { postgresWith, storesFile } from '../data/shop.js';
import { measure } from '../measure.js';
import { timingTable } from '../report/tables.js';
import { fasterBy, type Workload } from '../workload.js';

const SQL = 'select o.*, s.region from postgres.orders o join files.stores s on s.id = o.store';
const CLIENTS = fileURLToPath(new URL('../contenders/python-clients.py', import.meta.url));
const ROUTES = {
  flight: 'Flight SQL, by ADBC',
  psycopg: "PostgreSQL's wire, by psycopg",
  asyncpg: "PostgreSQL's wire, by asyncpg",
};

export const flightResult: Workload = {
  name: 'flight-result',
  title: 'A joined result of 2M rows, to Python',

  async run(stage, rounds) {
    const places = { postgres: await postgresWith(stage, 'orders'), files: await storesFile(stage) };
    const [answer] = await runSql(places.postgres, 'select count(*), sum(id) from orders');
    const { pid, url, flightPort } = await startNirv(stage, places, {}, ['FlightSQL']);
    const client = spawn(await python(), ['-B', CLIENTS, url, `grpc://127.0.0.1:${flightPort}`, SQL], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    stage.defer(() => client.kill());
    const lines = createInterface(client.stdout)[Symbol.asyncIterator]();
    const timings = await measure(
      Object.entries(ROUTES).map(([route, name]) => ({
        name,
        pid,
        run: async () => (client.stdin.write(`${route}\n`), (await lines.next()).value),
        check: (line) => assert.equal(line, answer.join(' ')),
      })),
      rounds,
    );
    const [flight, ...others] = timings.map(({ median }) => median);
    return {
      table: timingTable(timings),
      findings: [
        fasterBy(
          "2M joined rows to Python by Flight SQL, against PostgreSQL's wire",
          Math.min(...others) / flight,
          2,
        ),
      ],
    };
  },
};
