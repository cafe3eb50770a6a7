/** Standard SQL quoting, as PostgreSQL, SQLite and DuckDB read it. */

export function quoteIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** For a name that follows a dot, where a keyword is no trouble. */
export function quoteIfNeeded(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) ? name : quoteIdentifier(name);
}

export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Bytes, as MySQL and SQLite read them. To PostgreSQL this is a bit string. */
export function quoteBytes(bytes: Uint8Array): string {
  return `x'${Buffer.from(bytes).toString('hex')}'`;
}
