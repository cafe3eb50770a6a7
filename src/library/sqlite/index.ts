/** The export `nirv/sqlite`. */
import {
  Database as Connection,
  type Options as OpenOptions,
  type Statement as PreparedStatement,
} from './database.js';

/** As in better-sqlite3, `new` may be left out. */
const Database = new Proxy(Connection, {
  apply: (_, __, [file, options]: [string, OpenOptions?]) => new Connection(file, options),
}) as typeof Connection & ((file: string, options?: OpenOptions) => Connection);

type Database = Connection;

// eslint-disable-next-line @typescript-eslint/no-namespace -- Programs name better-sqlite3's types this way.
declare namespace Database {
  type Database = Connection;
  type Options = OpenOptions;
  type Statement<Parameters = unknown[], Row = unknown> = PreparedStatement<
    Parameters extends unknown[] ? Parameters : [Parameters],
    Row
  >;
}

export { SqliteError } from './sqlite-error.js';
// `require` gives what is exported under the name `module.exports`.
export { Database as default, Database as 'module.exports' };
