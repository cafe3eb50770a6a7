/**
 * Some of a world's tables are views at their source, over a stored table. A view adds columns that depend on the
 * client's time zone, or on the database's own search path.
 */
import { execFileSync } from 'node:child_process';
import { createConnection } from 'mysql2/promise';
import { MYSQL_VERSION, startMysql } from '../../support/mysql-server.js';

/** Those that a client may be in, besides UTC. */
export const ZONES = ['America/New_York', 'Asia/Kolkata', 'Pacific/Auckland', 'Asia/Tokyo', 'Europe/Berlin'];

/** For a store, and a column of the stored table: the name, family, type and SQL of a column that a view may add. */
const ADDED = {
  postgres: {
    tz: [
      ['vd', 'date', 'date', 'tz::date'],
      ['vh', 'small', 'int4', `coalesce(nullif(abs(date_part('hour', tz)), 'Infinity'), 0)::int4`],
    ],
    ts: [['vz', 'timestamptz', 'timestamptz', 'ts::timestamptz']],
    k: [['vk', 'small', 'int8', 'plus_offset(k)']],
  },
  mysql: {
    // MySQL, unlike MariaDB, cannot be given a zone's rules for a view that also shows a TIMESTAMP.
    tz: MYSQL_VERSION ? [] : [['vd', 'date', 'date', 'cast(tz as date)']],
    k: [['vk', 'small', 'int8', 'coalesce(cast(k as signed), 7)', 'coalesce(k, 7)']],
  },
  sqlite: {},
};

/** What PostgreSQL's views call. It names its table with no schema. */
export const VIEW_FUNCTIONS = `
  create table offsets as select 2::int8 as amount;
  create function plus_offset(int8) returns int8 language plpgsql stable
    as 'begin return $1 + (select amount from offsets); end'`;

/** Gives the table as a view, or as it is. `judged` is the SQL for the judge. */
export function maybeView(random, table) {
  if (!ADDED[table.store] || !random.chance(0.25)) return table;
  const added = table.columns
    .flatMap(({ name }) => ADDED[table.store][name] ?? [])
    .map(([name, family, type, sql, judged = sql]) => ({ name, family, type, sql, judged }));
  return { ...table, added };
}

export const storedName = ({ name, added }) => (added ? `${name}_stored` : name);

/** The statement that makes a view's name show the stored table. */
export function viewOver(table, sqlOf) {
  const stored = new Set(table.columns.map(({ name }) => name));
  // Shrinking may have dropped the column that one reads.
  const items = table.added
    .filter(({ sql }) => stored.has(/\b(tz|ts|k)\b/.exec(sql)[0]))
    .map((each) => `${sqlOf(each)} as ${each.name}`);
  return `create view ${table.name} as select ${[...stored, ...items]} from ${storedName(table)}`;
}

/** A MariaDB whose own zone is not UTC, and that has the rules of the clients' zones. */
export async function startZonedMysql() {
  const server = await startMysql({ timeZone: '+09:00' });
  if (MYSQL_VERSION) return server;
  const connection = await createConnection({ uri: server.url('mysql'), multipleStatements: true });
  for (const zone of ZONES) {
    const script = execFileSync('mariadb-tzinfo-to-sql', [`/usr/share/zoneinfo/${zone}`, zone], {
      encoding: 'utf8',
    });
    await connection.query(script.replace(/^\\d .*$/gm, ''));
  }
  await connection.end();
  return server;
}
