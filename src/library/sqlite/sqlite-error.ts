export class SqliteError extends Error {
  override readonly name = 'SqliteError';
  /** The way out, where nirv knows one. */
  declare readonly hint?: string;

  /** `code` names one of SQLite's result codes, such as `SQLITE_READONLY`. */
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}
