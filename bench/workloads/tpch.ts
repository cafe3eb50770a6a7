import { join } from 'node:path';
import { runSql } from '../../test/support/postgres-server.js';
import { assertTpchAnswer } from '../../test/support/tpch-answer.js';
import { tpchData } from '../../test/support/tpch-data.js';
import { federate, loadPostgres, loadTpch, tablesOf } from '../../test/support/tpch-sources.js';
import { asking, connect, type Peer } from '../contenders/client.js';
import { startDuckdb } from '../contenders/duckdb-scanners.js';
import { startNirv } from '../contenders/nirv.js';
import { SlowLink } from '../contenders/slow-link.js';
import { startWrappers } from '../contenders/wrappers.js';
import { measure, type Timing } from '../measure.js';
import { markdownTable, medianText, megabytes, milliseconds, whole } from '../report/tables.js';
import type { Stage } from '../stage.js';
import { fasterBy, times, within, type Workload } from '../workload.js';

/** PostgreSQL also gets a copy of the other tables, so that it can be asked the whole query directly. */
async function load(stage: Stage, scale: number) {
  const data = await tpchData(scale);
  const urls = await stage.once(`tpch ${scale}`, async () => {
    const postgres = await (await stage.postgres()).createDatabase();
    const mariadb = await (await stage.mariadb()).createDatabase();
    await loadTpch(data, { postgres, mariadb });
    await loadPostgres(data, postgres, [...tablesOf('mariadb'), ...tablesOf('files')]);
    await runSql(postgres, 'checkpoint');
    return { postgres, mariadb };
  });
  return { data, places: { ...urls, files: join(data.directory, 'files') } };
}

/** A row for each query, and in it a timing for each peer and then for the direct route. */
async function race(data, peers: readonly Peer[], direct: Peer, rounds: number, bytesMoved?: () => number) {
  const rows: Timing[][] = [];
  for (const query of data.queries) {
    const check = (answer) => assertTpchAnswer(query, answer);
    const sql = await federate(query.sql);
    const contenders = [...peers.map((peer) => asking(peer, sql, check)), asking(direct, query.sql, check)];
    rows.push(await measure(contenders, rounds, bytesMoved));
    console.error(`query ${query.number}: ${rows.at(-1).map(medianText).join(' · ')} ms`);
  }
  return rows;
}

const geometricMean = (values: number[]) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

const speedup = (rows: Timing[][], peer: number) =>
  geometricMean(rows.map((row) => row[peer].median / row[0].median));

function table(rows: Timing[][]): string {
  const across = (label: string, cell: (column: Timing[]) => string, ratio = '') => [
    label,
    ...rows[0].map((_, peer) => cell(rows.map((row) => row[peer]))),
    ratio,
  ];
  const peak = (column: Timing[]) => Math.max(...column.map(({ peakMegabytes = 0 }) => peakMegabytes));
  return markdownTable(
    ['query', ...rows[0].map(({ name }) => `${name}, ms`), 'DuckDB ÷ nirv'],
    [
      ...rows.map((row, index) => [
        String(index + 1),
        ...row.map(medianText),
        times(row[1].median / row[0].median),
      ]),
      across(
        'geometric mean',
        (column) => milliseconds(geometricMean(column.map(({ median }) => median))),
        times(speedup(rows, 1)),
      ),
      across('MB moved, in all', (column) => megabytes(column.reduce((sum, { bytes }) => sum + bytes, 0))),
      across('peak MB', (column) => (peak(column) ? whole(peak(column)) : '')),
    ],
  );
}

export const tpch: Workload = {
  name: 'tpch',
  title: 'TPC-H at scale 1, over PostgreSQL, MariaDB and files',

  async run(stage, rounds) {
    const { data, places } = await load(stage, 1);
    const peers = [
      await startNirv(stage, places),
      await startDuckdb(stage, places),
      await startWrappers(stage, places, {
        fill: (url) => loadPostgres(data, url, tablesOf('files')),
        analysed: tablesOf('postgres'),
      }),
    ];
    const rows = await race(data, peers, await connect(stage, 'one PostgreSQL', places.postgres), rounds);
    const slowest = Math.max(...rows.map(([nirv, duckdb]) => nirv.median / duckdb.median));
    const capped = rows.some((row) => row[2].capped);
    return {
      table: table(rows),
      findings: [
        fasterBy("TPC-H 1, against DuckDB's scanners", speedup(rows, 1), 2),
        within("TPC-H 1, nirv's worst query, against DuckDB's scanners", slowest, 1.5),
        fasterBy('TPC-H 1, against the wrappers', speedup(rows, 2), 5, capped),
      ],
    };
  },
};

export const tpchOverLink: Workload = {
  name: 'tpch-link',
  title: 'TPC-H at scale 0.1, with the sources behind a link of 10 ms and 100 Mbit/s',

  async run(stage, rounds) {
    const { data, places: near } = await load(stage, 0.1);
    const link = new SlowLink(10, 100);
    const places = {
      postgres: await link.to(stage, near.postgres),
      mariadb: await link.to(stage, near.mariadb),
      files: near.files,
    };
    const peers = [await startNirv(stage, places), await startDuckdb(stage, places)];
    const direct = await connect(stage, 'one PostgreSQL', places.postgres);
    const rows = await race(data, peers, direct, rounds, () => link.bytes);
    return {
      table: table(rows),
      findings: [fasterBy("TPC-H 0.1 over a slow link, against DuckDB's scanners", speedup(rows, 1), 4)],
    };
  },
};
