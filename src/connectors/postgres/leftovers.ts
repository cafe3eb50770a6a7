/**
 * The source's own code (a view, a policy, a trigger, a default) can change settings and take advisory locks, and those
 * would stay for the connection's next client. A rollback undoes the settings. These statements undo the rest.
 */
import { nodesOf } from '../../sql/plan/traverse.js';
import type { SqlStatement } from '../sql/driver.js';
import type { PostgresTable } from './describe-table.js';
import { AS_LOGIN, beginText, pinning, READ_ONLY } from './settings.js';
import type { Query } from './wire-query.js';

/** Only a read of plain tables is known to run none. A write has no plan here. */
export function runsSourceCode({ plan, keeping }: SqlStatement): boolean {
  const tables =
    keeping?.tables ?? (plan && nodesOf(plan).flatMap((node) => (node.kind === 'scan' ? [node.table] : [])));
  return !tables?.every((table) => (table as PostgresTable).isPlain);
}

/** Gives no row, as the last rows of a read may still be in the inbox. */
export const UNLOCK = 'select where pg_catalog.pg_advisory_unlock_all() is null';

/** The tag of the MOVE counts the session's advisory locks, with no row that could be taken for one of a read. */
export const COUNT_LOCKS: readonly Query[] = [
  `declare nirv_locks cursor for select from pg_catalog.pg_locks
   where locktype operator(pg_catalog.=) 'advisory' and pid operator(pg_catalog.=) pg_catalog.pg_backend_pid()`,
  'move all in nirv_locks',
  'close nirv_locks',
].map((text) => ({ text }));

/** Returns a direct session to what it was after its login. */
export function resetting(path: string): Query[] {
  const resets = ['all', ...AS_LOGIN].map((name) => `reset ${name}`);
  return [...resets, ...pinning(path), 'close all', 'unlisten *', 'discard temp', UNLOCK].map((text) => ({
    text,
  }));
}

/** These end with each transaction, though pg_settings gives the session as their source. */
const OUTLASTS_TRANSACTION = `name operator(pg_catalog.!~) '^transaction_(isolation|read_only|deferrable)$'`;
const IS_SET = `source operator(pg_catalog.=) 'session'`;

/**
 * What has been set on a pooler's server connection, by its connect_query or by another client. It travels as JSON
 * in hex, which no `client_encoding` can change.
 */
export const SAVE_SETTINGS: Query = {
  text: `
    select pg_catalog.encode(pg_catalog.convert_to(
      pg_catalog.json_object_agg(name, pg_catalog.current_setting(name))::pg_catalog.text,
      pg_catalog.getdatabaseencoding()), 'hex') as saved
    from (select name from pg_catalog.pg_settings where ${IS_SET} and ${OUTLASTS_TRANSACTION}
          ${AS_LOGIN.map((name) => `union all select '${name}'`).join(' ')}) names`,
};

/** Gives each of the `names` its saved value, or its default if it has none. */
function restore(names: string, condition: string, saved: string): Query {
  return {
    text: `
      select from ${names}, pg_catalog.json_extract_path_text(pg_catalog.convert_from(
        pg_catalog.decode($1, 'hex'), pg_catalog.getdatabaseencoding())::pg_catalog.json, name) was
      where case when ${condition} then pg_catalog.set_config(name, was, false) is null end`,
    values: [saved],
  };
}

/**
 * Commits behind a pooler, and puts the `saved` settings back. Sent with one Sync, so the pooler cannot lend the
 * connection in between. Deferred checks come first and the restoring has a transaction of its own, so that a
 * failure of either leaves the connection with nirv.
 */
export function committingAndRestoring(saved: string, unlocks: boolean): Query[] {
  const differs = 'was operator(pg_catalog.<>) pg_catalog.current_setting(name)';
  // An extension's setting is listed only once its library is loaded, so an unsaved one may still be the pooler's.
  const isNew = `${IS_SET} and ${OUTLASTS_TRANSACTION} and name operator(pg_catalog.!~) '[.]'`;
  return [
    ...['set constraints all immediate', 'commit', beginText(READ_ONLY)].map((text) => ({ text })),
    ...AS_LOGIN.map((name) => restore(`(values ('${name}')) names (name)`, differs, saved)),
    restore('pg_catalog.pg_settings', `case when was is null then ${isNew} else ${differs} end`, saved),
    ...(unlocks ? [{ text: UNLOCK }] : []),
    { text: 'commit' },
  ];
}
