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
const FALLBACK_USER = 'nirv';
const SETTING_MARK = 'nirv setting ';
const MOST_ROWS = 1_000_000;
const MOST_ROLES = 200;
/** Each table holds locks until its transaction ends, and there is room for only so many. */
const STATEMENTS_AT_ONCE = 200;

/** Queries run without privileges. What could regain them, or run SQL of its own, is taken away. */
const PREPARATION = `
  UPDATE pg_authid SET rolname = '${OWNER}' WHERE rolname = 'postgres';
  UPDATE pg_database SET datname = 'nirv' WHERE datname = current_database();
  DELETE FROM pg_database WHERE datname <> 'nirv';
  DROP SCHEMA public;
  ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC;
  ALTER FUNCTION pg_catalog.set_config RENAME TO nirv_set_config;
  DO $$ DECLARE risky regprocedure; BEGIN
    FOR risky IN SELECT oid FROM pg_proc WHERE proname ~ '^(nirv_set_config|ts_stat|ts_rewrite|lo_.*|.*_to_xml.*|pg_notify|pg_.*advisory.*|pg_(cancel|terminate)_backend)$'
    LOOP EXECUTE format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', risky); END LOOP;
  END $$;
  CREATE FUNCTION pg_catalog.set_config(text, text, boolean) RETURNS text LANGUAGE plpgsql AS $$
    BEGIN RAISE WARNING '${SETTING_MARK}%', json_build_array($1, $2, $3); RETURN $2; END $$`;

let database: PGlite;
const roles = new Set<string>();

const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

async function roleFor(user: string): Promise<string> {
  const usable =
    !/^(pg_|(public|none|nirv_catalog|)$)/.test(user) &&
    Buffer.byteLength(user) < 64 &&
    (roles.has(user) || roles.size < MOST_ROLES);
  const role = usable ? user : FALLBACK_USER;
  if (!roles.has(role)) await database.exec(`CREATE ROLE ${quote(role)} LOGIN`);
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
      await database.exec(statements.slice(start, start + STATEMENTS_AT_ONCE).join(';'));
    }
  },

  async query(query) {
    const role = await roleFor(query.user);
    await database.exec('BEGIN READ ONLY');
    try {
      const path = query.searchPath.map(quote).join(', ');
      await database.query(
        `SELECT nirv_set_config('search_path', $1, true), nirv_set_config('TimeZone', $2, true)`,
        [path, query.timeZone],
      );
      await database.exec(`SET LOCAL ROLE ${quote(role)}`);
      return await answer(query);
    } finally {
      await database.exec('ROLLBACK');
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
