/** Which queries are about the catalog, and so go to the PostgreSQL that holds it. */
import { scanSync, type Node, type RangeVar } from 'libpg-query';
import { unsupported } from '../../sql/errors.js';
import type { SourceDescription } from '../interface.js';
import { findAll, namesOf } from '../parser/statement.js';
import { isSourceCall } from '../planner/table-references.js';

const CATALOG_FUNCTION =
  /^(pg_(?!(typeof|backend_pid|is_in_recovery|advisory_unlock_all)$)|_pg_|has_\w+_privilege$|to_reg|acl|txid_|inet_(server|client)_|(format_type|oidvectortypes|(sh)?obj_description|col_description)$)/;
const CATALOG_TYPE = /^(reg[a-z]+|oid|name|char|oidvector|int2vector)$/;

function isCatalogTable({ schemaname, relname = '' }: RangeVar): boolean {
  return schemaname === undefined
    ? relname.startsWith('pg_')
    : schemaname === 'pg_catalog' || schemaname === 'information_schema';
}

/** Every cast names its type in a plain field, not in a tagged node. */
function typeNames(syntax: Node): string[] {
  return findAll(syntax, 'TypeCast').flatMap(({ typeName }) => namesOf(typeName?.names).slice(-1));
}

/**
 * Whether a query reads only the catalog. One that also reads a source does not count, because the catalog's copies
 * of the tables are empty.
 */
export function isCatalogQuery(syntax: Node): boolean {
  const ctes = new Set(findAll(syntax, 'CommonTableExpr').map(({ ctename }) => ctename));
  const tables = findAll(syntax, 'RangeVar').filter(
    ({ schemaname, relname }) => schemaname !== undefined || !ctes.has(relname),
  );
  const calls = findAll(syntax, 'FuncCall');
  if (!tables.every(isCatalogTable) || calls.some(isSourceCall)) return false;
  return (
    tables.length > 0 ||
    calls.some(({ funcname }) => CATALOG_FUNCTION.test(namesOf(funcname).at(-1) ?? '')) ||
    typeNames(syntax).some((name) => CATALOG_TYPE.test(name))
  );
}

/**
 * Refuses a catalog query in which an unqualified name could resolve to the empty copy of a source's table, and so
 * give no rows.
 */
export function checkReadsOnlyCatalog(
  syntax: Node,
  sources: readonly SourceDescription[],
  searchPath: readonly string[],
): void {
  const stateful = findAll(syntax, 'RangeVar').find(({ relname = '' }) =>
    ['pg_cursors', 'pg_prepared_statements'].includes(relname),
  );
  if (stateful) throw unsupported(`the view ${stateful.relname ?? ''}`);
  const names = new Set(
    findAll(syntax, 'RangeVar').flatMap(({ schemaname, relname }) =>
      schemaname === undefined ? [relname] : [],
    ),
  );
  for (const { name: source, tables } of sources) {
    const clash = tables.find(
      (table) => names.has(table.name) && searchPath.includes(schemaOf(source, table.schema)),
    );
    if (clash) throw unsupported(`a catalog query that uses the name of the table ${source}.${clash.name}`);
  }
}

/** Columns that PostgreSQL 17 renamed, and that the psql of older releases still asks for. */
const RENAMED_COLUMNS: Partial<Record<string, string>> = {
  daticulocale: 'datlocale',
  colliculocale: 'colllocale',
};

export function withCurrentNames(sql: string): string {
  if (!sql.includes('iculocale')) return sql;
  const bytes = Buffer.from(sql);
  // Each new name is padded to the old one's length, so positions in errors still hold.
  for (const { text, start } of scanSync(sql).tokens)
    if (Object.hasOwn(RENAMED_COLUMNS, text))
      bytes.write((RENAMED_COLUMNS[text] ?? text).padEnd(text.length), start);
  return bytes.toString();
}

export function schemaOf(source: string, remoteSchema: string | undefined): string {
  return remoteSchema === undefined ? source : `${source}.${remoteSchema}`;
}
