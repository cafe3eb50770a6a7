/** Turning a name into a table. */
import type { TableRequest } from '../../connectors/contract.js';
import { didYouMean, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { TableName } from '../../sql/plan/table.js';
import type { Source, Sources } from '../sources/sources.js';
import type { ResolvedTable } from '../planner/binder/environment.js';
import type { TableReference } from '../planner/table-references.js';
import { describeTable, pathOf, type NamingContext } from './describe-table.js';
import { pathName, tableDenied } from './guard.js';
import { guardedTable } from './guarded-table.js';

const MOST_LISTED = 8;

interface Place {
  readonly source: Source;
  readonly path: readonly string[];
}

function nearTables(name: string, tables: readonly TableName[]): string {
  const names = tables.map(pathName);
  if (names.length === 0) return 'It has no tables.';
  return (
    didYouMean(name, names) ??
    `Its tables are: ${names.slice(0, MOST_LISTED).join(', ')}${names.length > MOST_LISTED ? ', …' : '.'}`
  );
}

/** Whether a user could be told that there is no table of this name. */
function mayKnowOf({ source, path }: Place, { access }: NamingContext): boolean {
  return (
    !access ||
    source.isOwn === true ||
    (['Read', 'Write'] as const).some((permission) => access.has(permission, source.name, [path.join('.')]))
  );
}

async function tableAt(
  source: Source,
  request: TableRequest,
  sources: Sources,
  context: NamingContext,
): Promise<ResolvedTable | undefined> {
  const { access, signal, trace, withinViews } = context;
  // A policy may read any table, since it comes from the config. It has no search path, so that a user's temporary
  // table cannot stand in for one.
  const forPolicy = (reference: TableReference): Promise<ResolvedTable> =>
    resolveTable(reference, sources, [], {
      signal,
      trace,
      withinViews,
      isForPolicy: true,
      notice: () => undefined,
    });
  const naming = { ...context, sources };
  const found = await (access && !source.isOwn
    ? guardedTable(source, request, access, naming, forPolicy)
    : describeTable(source, request, naming).then((table) => table && { connector: source.name, table }));
  if (found && context.isForPolicy) trace?.inUtc.add(source.name);
  if (found) trace?.add(source.name, pathName(found.table));
  return found;
}

/** Looks for the table in each place in turn. Only if none has it is a name in another letter case accepted. */
async function search(
  places: readonly Place[],
  options: TableRequest['options'],
  sources: Sources,
  context: NamingContext,
): Promise<ResolvedTable | readonly TableName[] | undefined> {
  for (const { source, path } of places) {
    const found = await tableAt(source, { path, options }, sources, context);
    if (found) return found;
  }
  let listed: readonly TableName[] | undefined;
  for (const { source, path } of places) {
    const all = await source.connector.listTables(context).catch(() => undefined);
    listed = all?.filter((each) => mayKnowOf({ source, path: pathOf(each) }, context));
    const [only, other] =
      listed?.filter((each) => pathName(each).toLowerCase() === path.join('.').toLowerCase()) ?? [];
    const found =
      only && !other && (await tableAt(source, { path: pathOf(only), options }, sources, context));
    if (found) return found;
    // The source lists a table of this name, in some letter case, so it was the user's permissions that hid it.
    if (only && !other && context.access) throw tableDenied(source.name, path.join('.'));
  }
  return listed;
}

export async function resolveTable(
  { source: given, path, options }: TableReference,
  sources: Sources,
  searchPath: readonly string[],
  context: NamingContext,
): Promise<ResolvedTable> {
  const name = path.join('.');
  const visible = sources.seenBy(context.access);
  const inCatalog = (): NirvError =>
    unsupported(`reading the catalog table ${name} together with a source's tables, or in EXPLAIN,`);
  if ((given === 'pg_catalog' || given === 'information_schema') && !sources.find(given)) throw inCatalog();
  const places = (given === undefined ? searchPath.map((entry) => entry.split('.')) : [[given]]).map(
    ([first = '', ...schemas]) => ({
      source: visible.get(first),
      path: [...schemas, ...path],
    }),
  );
  const found = await search(places, options, sources, context);
  if (found && 'table' in found) return found;
  if (given === undefined && name.startsWith('pg_')) throw inCatalog();
  const isPattern = ({ source }: Place): boolean =>
    /[*?[{/]/.test(name) && !source.isOwn && context.access?.seesAll(source.name) === false;
  const hidden = places.find((place) => !mayKnowOf(place, context) || isPattern(place));
  if (hidden)
    throw tableDenied(
      hidden.source.name,
      hidden.path.join('.'),
      'It does not exist, or your roles do not allow it.',
    );
  const [only, other] = places;
  if (only && !other) {
    throw new NirvError(SqlState.undefinedTable, `table "${name}" does not exist in ${only.source.name}`, {
      hint: found && nearTables(name, found),
    });
  }
  throw new NirvError(SqlState.undefinedTable, `relation "${name}" does not exist`, {
    hint: `Name a table with its connector, as in ${visible.all.find(({ words }) => words.length > 0)?.name ?? 'shop'}.${name}. ${visible.listing()}`,
  });
}
