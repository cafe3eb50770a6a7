import { Capped } from '../measure.js';
import type { Stage } from '../stage.js';
import { connect, type Peer, type Places } from './client.js';

const CAP_SECONDS = 20;
const QUERY_CANCELED = '57014';

export interface Wrappers extends Peer {
  readonly url: string;
}

/**
 * PostgreSQL with postgres_fdw and mysql_fdw, both asking their source for estimates. No wrapper reads
 * Parquet, so `fill` makes local tables of the files, in the schema `files`, which favours this peer. It keeps
 * statistics of its own on the `analysed` tables, to plan joins with.
 */
export async function startWrappers(
  stage: Stage,
  { postgres, mariadb }: Places,
  { fill, analysed = [] }: { fill?: (url: string) => Promise<unknown>; analysed?: string[] } = {},
): Promise<Wrappers> {
  const url = await (await stage.wrappersHost()).createDatabase();
  const peer = await connect(stage, 'the wrappers', url);
  const link = async (name: string, wrapper: string, address: string, database: string, user: string) => {
    const { hostname, port, username, password } = new URL(address);
    await peer.query(`
      create extension ${wrapper};
      create server ${name} foreign data wrapper ${wrapper} options (
        host '${hostname}', port '${port}', use_remote_estimate 'true', fetch_size '50000' ${database});
      create user mapping for public server ${name} options (${user} '${username}', password '${password}');
      create schema ${name}`);
  };
  const databaseOf = (address: string) => new URL(address).pathname.slice(1);
  if (postgres) {
    // The cost of a row is the default of later versions. With this one's, it scans where it could look up.
    await link(
      'postgres',
      'postgres_fdw',
      postgres,
      `, dbname '${databaseOf(postgres)}', fdw_tuple_cost '0.2'`,
      '"user"',
    );
    await peer.query('import foreign schema public from server postgres into postgres');
  }
  if (mariadb) {
    await link('mariadb', 'mysql_fdw', mariadb, '', 'username');
    await peer.query(`import foreign schema ${databaseOf(mariadb)} from server mariadb into mariadb`);
  }
  await peer.query('create schema files');
  await fill?.(`${url}?options=-csearch_path%3Dfiles`);
  for (const table of analysed) await peer.query(`analyze postgres.${table}`);
  await peer.query(`set statement_timeout = '${CAP_SECONDS}s'`);
  const [[pid]] = await peer.query('select pg_backend_pid()');
  const query = (sql: string) =>
    peer.query(sql).catch((error) => Promise.reject(error.code === QUERY_CANCELED ? new Capped() : error));
  return { ...peer, query, url, pid: Number(pid) };
}
