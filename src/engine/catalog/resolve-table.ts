/** Turning a name into a table. */
import type { CallContext, TableRequest } from '../../connectors/contract.js';
import { didYouMean, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/table.js';
import type { Source, Sources } from '../dispatcher/sources.js';
import type { ResolvedTable } from '../planner/binder/environment.js';
import type { TableReference } from '../planner/table-references.js';

const MOST_REMEMBERED = 20_000;
const MOST_LISTED = 8;

/** What a view needs, to look up the tables that it reads as its reader sees them. */
export interface NamingContext extends CallContext {
  readonly sources?: Sources;
  readonly withinViews?: readonly string[];
}

export function pathOf({ schema, name }: TableName): string[] {
  return schema === undefined ? [name] : [schema, name];
}

const requests = new WeakMap<Table, string>();

/** What was asked for to get this description. Two tables of one name differ in their options. */
export function requestBehind(table: Table): string | undefined {
  return requests.get(table);
}

/** Each description is remembered, so that the connector need only confirm it the next time. */
export async function describeTable(
  { name, connector, descriptions }: Source,
  { path, options }: TableRequest,
  context: CallContext,
): Promise<Table | undefined> {
  const known = connector.tableOptions ?? [];
  const stray = Object.keys(options).find((option) => !known.includes(option));
  if (stray !== undefined) {
    throw new NirvError(SqlState.invalidParameterValue, `source "${name}" has no option "${stray}"`, {
      hint:
        didYouMean(stray, known) ??
        (known.length > 0 ? `Its options are: ${known.join(', ')}.` : 'It takes no options.'),
    });
  }
  const key = JSON.stringify([path, options]);
  const table = await connector.describe({ path, options }, context, descriptions.get(key));
  descriptions.delete(key);
  if (table) {
    descriptions.set(key, table);
    requests.set(table, key);
  }
  const [oldest] = descriptions.keys();
  if (oldest !== undefined && descriptions.size > MOST_REMEMBERED) descriptions.delete(oldest);
  if (table?.columns.length === 0) throw unsupported(`a table with no columns, as ${name}.${table.name} is,`);
  return table;
}

function nearTables(name: string, tables: readonly TableName[]): string {
  const names = tables.map((table) => pathOf(table).join('.'));
  if (names.length === 0) return 'It has no tables.';
  return (
    didYouMean(name, names) ??
    `Its tables are: ${names.slice(0, MOST_LISTED).join(', ')}${names.length > MOST_LISTED ? ', …' : '.'}`
  );
}

/** The first of these places that has the table. Only when none has, a name in another letter case will do. */
async function search(
  places: readonly { source: Source; path: readonly string[] }[],
  options: TableRequest['options'],
  context: CallContext,
): Promise<ResolvedTable | readonly TableName[] | undefined> {
  for (const { source, path } of places) {
    const table = await describeTable(source, { path, options }, context);
    if (table) return { connector: source.name, table };
  }
  let listed: readonly TableName[] | undefined;
  for (const { source, path } of places) {
    listed = await source.connector.listTables(context).catch(() => undefined);
    const [only, other] =
      listed?.filter((each) => pathOf(each).join('.').toLowerCase() === path.join('.').toLowerCase()) ?? [];
    const table = only && !other && (await describeTable(source, { path: pathOf(only), options }, context));
    if (table) return { connector: source.name, table };
  }
  return listed;
}

export async function resolveTable(
  { source: given, path, options }: TableReference,
  sources: Sources,
  searchPath: readonly string[],
  context: CallContext,
): Promise<ResolvedTable> {
  const name = path.join('.');
  const inCatalog = (): NirvError =>
    unsupported(`reading the catalog table ${name} together with a source's tables, or in EXPLAIN,`);
  if ((given === 'pg_catalog' || given === 'information_schema') && !sources.find(given)) throw inCatalog();
  const places = (given === undefined ? searchPath.map((entry) => entry.split('.')) : [[given]]).map(
    ([first = '', ...schemas]) => ({
      source: sources.get(first),
      path: [...schemas, ...path],
    }),
  );
  const naming: NamingContext = { ...context, sources };
  const found = await search(places, options, naming);
  if (found && 'table' in found) return found;
  if (given === undefined && name.startsWith('pg_')) throw inCatalog();
  const [only, other] = places;
  if (only && !other) {
    throw new NirvError(SqlState.undefinedTable, `table "${name}" does not exist in ${only.source.name}`, {
      hint: found && nearTables(name, found),
    });
  }
  throw new NirvError(SqlState.undefinedTable, `relation "${name}" does not exist`, {
    hint: `Name a table with its connector, as in ${sources.all.find(({ words }) => words.length > 0)?.name ?? 'shop'}.${name}. ${sources.listing()}`,
  });
}
