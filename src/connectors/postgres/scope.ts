/** What goes before a statement, in the same round trip, to give it its transaction and its settings. */
import type { TransactionStatus } from 'pg';
import type { Keeping } from '../contract.js';
import { adoptedChecks } from './adopt-settings.js';
import { unalteredQuery } from './describe-queries.js';
import type { PostgresTable } from './describe-table.js';
import { SAVE_SETTINGS } from './leftovers.js';
import type { ServerFacts } from './session.js';
import {
  beginText,
  CATALOG_SCOPE,
  CLIENT_SCOPE,
  PINNED,
  READ_ONLY,
  settingText,
  type Settings,
  type TransactionMode,
} from './settings.js';
import { runMessages, type Query } from './wire-query.js';

/** Which casts and functions are pushed down depends on how the login reads dates, so its own settings for that are restored. */
const FIRST: Settings = { client_encoding: 'UTF8', datestyle: null, timezone_abbreviations: null };

export function running(queries: readonly Query[]): Buffer[] {
  return queries.flatMap((query) => runMessages(query));
}

function setting(settings: Settings): Buffer[] {
  return runMessages({ text: settingText(Object.keys(settings)), values: Object.values(settings) });
}

/** Begins a transaction. Behind a pooler, whatever is not set here stays as the server connection has it. */
export function beginning(
  { isPooled, settings, adopted, path }: ServerFacts,
  mode: TransactionMode,
): Buffer[] {
  const begin = runMessages({ text: beginText(mode) });
  if (!isPooled) return begin;
  return [
    ...begin,
    ...(mode.writes ? runMessages(SAVE_SETTINGS, true) : []),
    ...setting(adopted.role === undefined ? { ...FIRST, session_authorization: null, role: null } : FIRST),
    // The URL's order of day and month must be set before the pinned style.
    ...setting({ application_name: 'nirv', ...settings }),
    ...running(adoptedChecks(adopted)),
    ...setting({ ...PINNED, search_path: path }),
  ];
}

/** Within a transaction, makes the settings that nirv relies on again, as the source's own code may have changed them. */
export function repinning({ settings, path }: ServerFacts): Buffer[] {
  const { datestyle = null, timezone_abbreviations = null } = settings;
  return [
    ...setting(FIRST),
    ...setting({ datestyle, timezone_abbreviations }),
    ...setting({ ...PINNED, search_path: path }),
  ];
}

/** Behind a pooler, a statement needs a transaction to make its settings in. */
function opening(facts: ServerFacts, status: TransactionStatus): Buffer[] {
  return facts.isPooled && status === 'I' ? beginning(facts, READ_ONLY) : [];
}

/** What goes before a catalog query. */
export function catalogScope(facts: ServerFacts, status: TransactionStatus): Buffer[] {
  const { name, text } = CATALOG_SCOPE;
  return [...opening(facts, status), ...runMessages(facts.isPooled ? { text } : { name })];
}

/** What goes before a read or a write. It fails unless the `checked` tables are still as they were described. */
export function clientScope(
  facts: ServerFacts,
  status: TransactionStatus,
  zone: string,
  checked: Keeping['tables'] = [],
): Buffer[] {
  // A new transaction has the right path already, and runs in UTC.
  if (status === 'I' && zone === 'UTC' && checked.length === 0) return opening(facts, status);
  const checks = (checked as readonly PostgresTable[]).flatMap(({ schema = '', name, fingerprint }) =>
    runMessages({ ...unalteredQuery(facts.text.version), values: [[schema], name, fingerprint] }),
  );
  const { name, text } = CLIENT_SCOPE;
  return [
    ...(checks.length > 0 ? [...catalogScope(facts, status), ...checks] : opening(facts, status)),
    ...runMessages({ ...(facts.isPooled ? { text } : { name }), values: [facts.path, zone] }),
  ];
}
