/** The thread that holds the catalog: a real PostgreSQL, compiled to WebAssembly, with no access to files or the network. */
import { parentPort } from 'node:worker_threads';
import { messages, PGlite, protocol } from '@electric-sql/pglite';
import type {
  CatalogAnswer,
  CatalogFailure,
  CatalogQuery,
  CatalogReply,
  CatalogRequests,
} from './catalog-messages.js';

const OWNER = 'nirv_catalog';
/**
 * The role that owns the tables. Every user is a member, because information_schema shows a table's keys only to its
 * owner.
 */
const TABLE_OWNER = 'nirv';
const SETTING_MARK = 'nirv setting ';
const MOST_ROWS = 1_000_000;
const MOST_ROLES = 200;
/**
 * The most tables changed in one transaction. Each holds locks until the commit, and PostgreSQL's lock table is
 * small.
 */
const STATEMENTS_AT_ONCE = 200;

/**
 * Sets the database up. Clients' queries run without privileges, so this also takes away the right to call the
 * functions that could regain them or run other SQL.
 */
const PREPARATION = `
  UPDATE pg_authid SET rolname = '${OWNER}' WHERE rolname = 'postgres';
  UPDATE pg_database SET datname = 'nirv' WHERE datname = current_database();
  DELETE FROM pg_database WHERE datname <> 'nirv';
  DROP SCHEMA public;
  CREATE ROLE ${TABLE_OWNER} LOGIN;
  GRANT CREATE ON DATABASE nirv TO ${TABLE_OWNER};
  ALTER FUNCTION pg_catalog.set_config RENAME TO nirv_set_config;
  DO $$ DECLARE risky regprocedure; BEGIN
    FOR risky IN SELECT oid FROM pg_proc WHERE proname ~ '^(nirv_set_config|ts_stat|ts_rewrite|lo_.*|.*_to_xml.*|pg_notify|pg_.*advisory.*|pg_(cancel|terminate)_backend)$'
    LOOP EXECUTE format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', risky); END LOOP;
  END $$;
  CREATE FUNCTION pg_catalog.set_config(text, text, boolean) RETURNS text LANGUAGE plpgsql AS $$
    BEGIN RAISE WARNING '${SETTING_MARK}%', json_build_array($1, $2, $3); RETURN $2; END $$;
  ALTER FUNCTION pg_catalog.version RENAME TO nirv_version;
  CREATE FUNCTION pg_catalog.version() RETURNS text STABLE RETURN current_setting('nirv.version');
  ALTER FUNCTION pg_catalog.pg_backend_pid RENAME TO nirv_backend_pid;
  CREATE FUNCTION pg_catalog.pg_backend_pid() RETURNS int STABLE RETURN current_setting('nirv.process')::int;
  -- With no source on the search path, a bare \\dt in psql lists the tables of them all.
  ALTER FUNCTION pg_catalog.pg_table_is_visible RENAME TO nirv_table_is_visible;
  CREATE FUNCTION pg_catalog.pg_table_is_visible(oid) RETURNS boolean STABLE
    RETURN nirv_table_is_visible($1) OR (current_setting('search_path') = '' AND $1 >= 16384)`;

let database: PGlite;
const roles = new Set([TABLE_OWNER]);

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

async function roleFor(user: string): Promise<string> {
  const usable =
    !/^(pg_|(public|none|nirv_catalog|)$)/.test(user) &&
    Buffer.byteLength(user) < 64 &&
    (roles.has(user) || roles.size < MOST_ROLES);
  const role = usable ? user : TABLE_OWNER;
  if (!roles.has(role)) await database.exec(`CREATE ROLE ${quote(role)} LOGIN IN ROLE ${TABLE_OWNER}`);
  roles.add(role);
  return role;
}

async function answer({ sql, parameterOids, parameters }: CatalogQuery): Promise<CatalogAnswer> {
  const { serialize } = protocol;
  const run = parameters
    ? [serialize.bind({ values: [...parameters] }), serialize.execute({ rows: MOST_ROWS + 1 })]
    : [];
  const replies: unknown[] = [];
  try {
    for (const message of [
      serialize.parse({ text: sql, types: [...parameterOids] }),
      serialize.describe({ type: 'S' }),
      ...run,
    ]) {
      replies.push((await database.execProtocol(message)).messages);
    }
  } finally {
    await database.execProtocol(serialize.sync());
  }
  const all = replies.flat();
  const rows = all.filter((each) => each instanceof messages.DataRowMessage).map(({ fields }) => fields);
  if (rows.length > MOST_ROWS)
    throw Object.assign(new Error(`a catalog query may give at most ${MOST_ROWS} rows`), { code: '54000' });
  const notices = all
    .filter((each) => each instanceof messages.NoticeMessage)
    .map(({ message = '' }) => message);
  return {
    parameterOids:
      all.find((each) => each instanceof messages.ParameterDescriptionMessage)?.dataTypeIDs ?? [],
    columns:
      all
        .find((each) => each instanceof messages.RowDescriptionMessage)
        ?.fields.map(({ name, dataTypeID }) => ({ name, oid: dataTypeID })) ?? [],
    rows,
    settings: notices
      .filter((text) => text.startsWith(SETTING_MARK))
      .map((text) => JSON.parse(text.slice(SETTING_MARK.length)) as CatalogAnswer['settings'][number]),
  };
}

const handlers: {
  [Name in keyof CatalogRequests]: (
    argument: Parameters<CatalogRequests[Name]>[0],
  ) => Promise<ReturnType<CatalogRequests[Name]>>;
} = {
  async start(saved) {
    database = await PGlite.create(saved && { loadDataDir: new Blob([saved]) });
    const made = saved ? undefined : new Uint8Array(await (await database.dumpDataDir('none')).arrayBuffer());
    await database.exec(PREPARATION);
    return made;
  },

  async change(statements) {
    for (let start = 0; start < statements.length; start += STATEMENTS_AT_ONCE) {
      await database.exec(
        `SET LOCAL ROLE ${TABLE_OWNER}; ${statements.slice(start, start + STATEMENTS_AT_ONCE).join(';')}`,
      );
    }
  },

  async query(query) {
    const role = await roleFor(query.user);
    await database.exec('BEGIN READ ONLY');
    try {
      await database.query('SELECT nirv_set_config(key, value, true) FROM json_each_text($1)', [
        query.settings,
      ]);
      await database.exec(`SET LOCAL SESSION AUTHORIZATION ${quote(role)}`);
      return await answer(query);
    } finally {
      // In single-user mode, ROLLBACK does not restore the session's user, so it is set back here.
      await database.exec(`ROLLBACK; SET SESSION AUTHORIZATION ${OWNER}`);
    }
  },
};

parentPort?.on('message', ([name, argument]: [keyof CatalogRequests, never]) => {
  const reply = (message: CatalogReply): void => parentPort?.postMessage(message);
  handlers[name](argument).then(
    (value) => reply({ value }),
    (error: unknown) => {
      const { code, message, detail, hint, position } = error as CatalogFailure;
      reply({ failure: { code, message, detail, hint, position } });
    },
  );
});
