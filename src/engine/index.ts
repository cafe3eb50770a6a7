/** What the layers above may use of the engine. The layer check refuses other imports, but for two that the config needs. */
import type { Logger } from 'pino';
import type { History, HistorySettings } from './activity/history.js';

export { stateOf } from './activity/activity.js';
export type { History, HistorySettings } from './activity/history.js';
export { unmatchedRestrictions } from './catalog/unmatched-restrictions.js';
export { Engine } from './engine.js';
export { clearLeftovers, FOLDER_PREFIX } from './executor/leftovers.js';
export type * from './interface.js';
export { CLIENT_DIALECTS, splitStatements, tokenize, type DialectName } from './parser/client-dialects.js';
export { loadParser, parsePostgres, scanPostgres, type Lexeme } from './parser/postgres/index.js';
export { bodyOf, constantText, itemsOf, namesOf, type Statement } from './parser/statement.js';
export { call, column, names, operator } from './parser/syntax.js';
export { checkText, overLimit } from './parser/text-limits.js';
export { groupStatements, keyOf, syntaxError, type Token } from './parser/tokens.js';
export { parseSourceName } from './planner/table-references.js';
export { DATABASE_NAME, SERVER_VERSION } from './server-identity.js';
export type { Gate } from './session/gate.js';
export type { Session } from './session/session.js';
export { commandTag, finished, textColumns } from './statements/results.js';
export type { Chunk } from './statements/select.js';
export { needsSession, statementKind } from './statements/statement-types.js';
export { IF_EXISTS, type TableLoad } from './writes/load-table.js';

/** The history needs SQLite, which is loaded only for a config that keeps one. */
export async function openHistory(settings: HistorySettings, logger: Logger): Promise<History> {
  return new (await import('./activity/history.js')).History(settings, logger);
}
