/** Asking a source about one table. */
import type { CallContext, TableRequest } from '../../connectors/contract.js';
import type { Access } from '../../security/access.js';
import { didYouMean, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import type { Trace } from '../activity/activity.js';
import type { Source, Sources } from '../sources/sources.js';

const MOST_REMEMBERED = 20_000;

/** Who is resolving a table's name. The tables inside a view are resolved with the permissions of the view's reader. */
export interface NamingContext extends CallContext {
  /** The user's permissions. Absent when everything is allowed. */
  readonly access?: Access;
  readonly trace?: Trace;
  readonly sources?: Sources;
  readonly withinViews?: readonly string[];
  /** The table is named by a row filter or a mask, and not by the user's query. */
  readonly isForPolicy?: boolean;
}

export function pathOf({ schema, name }: TableName): string[] {
  return schema === undefined ? [name] : [schema, name];
}

const requests = new WeakMap<Table, string>();

/**
 * The request that gave this description. It tells apart two tables of one name that were read with different
 * options.
 */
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
