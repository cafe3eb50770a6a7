/** Splits TPC-H over PostgreSQL, MariaDB and files, and points its queries at them. */
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parse } from 'libpg-query';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { TpchData } from './tpch-data.js';

/** Indexes are on foreign keys and dates, as the TPC-H specification allows. */
const TABLES: Record<string, { connector: string; key: string; indexes: string[] }> = {
  lineitem: {
    connector: 'postgres',
    key: 'l_orderkey, l_linenumber',
    indexes: ['l_partkey, l_suppkey', 'l_suppkey', 'l_shipdate'],
  },
  orders: { connector: 'postgres', key: 'o_orderkey', indexes: ['o_custkey', 'o_orderdate'] },
  customer: { connector: 'mariadb', key: 'c_custkey', indexes: ['c_nationkey'] },
  part: { connector: 'mariadb', key: 'p_partkey', indexes: [] },
  partsupp: { connector: 'mariadb', key: 'ps_partkey, ps_suppkey', indexes: ['ps_suppkey'] },
  supplier: { connector: 'files', key: 's_suppkey', indexes: ['s_nationkey'] },
  nation: { connector: 'files', key: 'n_nationkey', indexes: [] },
  region: { connector: 'files', key: 'r_regionkey', indexes: [] },
};

export const tablesOf = (connector: string) =>
  Object.keys(TABLES).filter((name) => TABLES[name].connector === connector);

/** Fills two empty databases. Gives the connectors that `federate` names, as nirv.toml would have them. */
export async function loadTpch(data: TpchData, urls: { postgres: string; mariadb: string }) {
  await Promise.all([
    loadPostgres(data, urls.postgres, tablesOf('postgres')),
    loadMariadb(data, urls.mariadb, tablesOf('mariadb')),
  ]);
  return {
    postgres: { connector_type: 'PostgreSQL', connection_string: urls.postgres },
    mariadb: { connector_type: 'MySQL', connection_string: urls.mariadb },
    files: { connector_type: 'File', parameters: { base_path: join(data.directory, 'files') } },
  };
}

export async function loadPostgres(data: TpchData, url: string, tables: readonly string[]): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    for (const table of tables) {
      const { key, indexes } = TABLES[table];
      await client.query(`create table ${table} (${data.tables[table].join(', ')})`);
      await pipeline(rowsOf(data, table), client.query(copyFrom(`copy ${table} from stdin`)));
      await client.query(`alter table ${table} add primary key (${key})`);
      for (const index of indexes) await client.query(`create index on ${table} (${index})`);
      await client.query(`vacuum analyze ${table}`);
    }
  } finally {
    await client.end();
  }
}

async function loadMariadb(data: TpchData, url: string, tables: readonly string[]): Promise<void> {
  const connection = await createConnection(url);
  try {
    for (const table of tables) {
      const { key, indexes } = TABLES[table];
      const keys = [`primary key (${key})`, ...indexes.map((index) => `index (${index})`)];
      await connection.query(`create table ${table} (${[...data.tables[table], ...keys].join(', ')})`);
      await connection.query({
        sql: `load data local infile 'rows' into table ${table}`,
        infileStreamFactory: () => rowsOf(data, table),
      });
      await connection.query(`analyze table ${table}`);
    }
  } finally {
    await connection.end();
  }
}

const rowsOf = (data: TpchData, table: string) => createReadStream(join(data.directory, `${table}.tsv`));

/** Puts its connector before each table's name. It takes a parser: `nation` is also a column's alias. */
export async function federate(sql: string): Promise<string> {
  const references: { relname: string; location: number }[] = [];
  JSON.stringify(await parse(sql), (key, node) => {
    if (key === 'RangeVar' && node.relname in TABLES) references.push(node);
    return node;
  });
  return references
    .sort((a, b) => b.location - a.location)
    .reduce(
      (text, { relname, location }) =>
        `${text.slice(0, location)}${TABLES[relname].connector}.${text.slice(location)}`,
      sql,
    );
}
