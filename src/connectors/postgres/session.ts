/** Makes every session mean the same by a statement, whatever its server, database or role has set. */
import type pg from 'pg';
import { present } from '../../sql/errors.js';
import type { PostgresServer } from '../../sql/writer/dialects/postgres.js';

/** What a new session found out about its server. */
export interface ServerFacts {
  readonly version: string;
  readonly text: PostgresServer;
  /** The search path that the session had before it was pinned. */
  readonly schemas: readonly string[];
}

/** `lc_monetary` is left alone: it says what a stored `money` value means. */
const PINNED = {
  // Merely putting pg_catalog first would let a closer overload in another schema win.
  search_path: 'pg_catalog',
  client_encoding: 'UTF8',
  standard_conforming_strings: 'on',
  transform_null_equals: 'off',
  array_nulls: 'on',
  quote_all_identifiers: 'off',
  timezone: 'UTC',
  timezone_abbreviations: 'Default',
  datestyle: 'ISO, MDY',
  intervalstyle: 'postgres',
  extra_float_digits: '3',
  bytea_output: 'hex',
  lc_numeric: 'C',
  lc_time: 'C',
  // Any other value makes index scans return a sample of the matching rows.
  gin_fuzzy_search_limit: '0',
  default_transaction_read_only: 'on',
  client_min_messages: 'error',
};

/** `datlocprovider` is read by way of JSON because servers before 15 do not have it. */
const SETUP = [
  'show search_path',
  ...Object.entries(PINNED).map(([name, value]) => `set ${name} = '${value}'`),
  `select current_user::text as user,
     current_setting('server_version') as version,
     current_setting('server_version_num')::int as number,
     current_setting('server_encoding') as encoding,
     (select collname::text from pg_collation
      where collnamespace = 'pg_catalog'::regnamespace
        and collname in ('pg_c_utf8', 'C.utf8', 'C.UTF-8')
        and collencoding = pg_char_to_encoding(current_setting('server_encoding'))
      order by collname desc limit 1) as collation,
     (select case coalesce(to_json(d) ->> 'datlocprovider', 'c')
        when 'c' then datcollate in ('C', 'POSIX') when 'b' then true else false end
      from pg_database d where datname = current_database()) as bytewise`,
].join(';\n');

interface Findings {
  readonly search_path: string;
  readonly user: string;
  readonly version: string;
  readonly number: number;
  readonly encoding: string;
  readonly collation: string | null;
  readonly bytewise: boolean;
}

export async function pinSession(client: pg.Client): Promise<ServerFacts> {
  // Several statements give a result each.
  const results = (await client.query(SETUP)) as unknown as pg.QueryResult<Findings>[];
  const { search_path } = present(results[0]?.rows[0]);
  const { user, version, number, encoding, collation, bytewise } = present(results.at(-1)?.rows[0]);
  return {
    version: version.replace(/ .*/, ''),
    text: {
      version: number,
      encoding,
      utf8: encoding === 'UTF8',
      caseCollation: collation ?? undefined,
      bytewise,
    },
    schemas: identifiers(search_path).map((schema) => (schema === '$user' ? user : schema)),
  };
}

function identifiers(list: string): string[] {
  return [...list.matchAll(/"((?:[^"]|"")*)"|[^,\s]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (c) => c.toLowerCase()),
  );
}
