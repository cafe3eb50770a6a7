/** From the values that a query wants in each column to the requests that ask for them, each value once. */
import { NirvError, SqlState } from '../../sql/errors.js';
import { isInteger, type SqlType } from '../../sql/types/sql-type.js';
import { trimScale } from '../../sql/values/decimal.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import { argument, fillPath, type Argument, type Lookup } from './build-request.js';
import type { Endpoint } from './rest-table.js';
import { filterOn, pathParameters, requiredColumns, type TableDefinition } from './table-definition.js';

/** Other types have several spellings of one value, and a server that compares text would miss rows. */
export function hasOneSpelling(type: SqlType): boolean {
  return isInteger(type) || ['text', 'varchar', 'bool', 'numeric', 'date', 'uuid'].includes(type.kind);
}

/** Two values are equal exactly when their arguments have the same text. */
export function argumentFor(value: NonNullable<Value>, type: SqlType): Argument {
  if (typeof value === 'boolean') return argument(value);
  const text = formatValue(value, type);
  if (!isInteger(type) && type.kind !== 'numeric') return argument(text);
  return /\d$/.test(text) ? { text: trimScale(text), json: trimScale(text) } : argument(text);
}

function inGroups(definition: TableDefinition, column: string, values: readonly Argument[]): Argument[][] {
  const filter = pathParameters(definition.path).includes(column) ? undefined : filterOn(definition, column);
  const { max_values = 1, separator } = filter ?? {};
  const groups: Argument[][] = [];
  for (const value of values) {
    const last = groups.at(-1);
    if (last && last.length < max_values) last.push(value);
    else groups.push([value]);
  }
  // The server would split such a value, and miss its rows.
  return separator !== undefined && values.some(({ text }) => text.includes(separator)) ? [] : groups;
}

export interface Lookups {
  /** The groups of values to send, by column. A wanted column that is not here is tested only on arrival. */
  readonly sent: ReadonlyMap<string, readonly (readonly Argument[])[]>;
  /** Throws if the table cannot be read with these values. */
  list(): Lookup[];
}

export function planLookups({ definition, label }: Endpoint, wanted: Lookup): Lookups {
  const required = requiredColumns(definition);
  const candidates = [...wanted]
    .map(([column, values]) => ({
      column,
      groups: inGroups(definition, column, values),
      optional: !required.includes(column),
    }))
    .filter(({ groups }) => groups.length > 0)
    .sort((a, b) => Number(a.optional) - Number(b.optional) || a.groups.length - b.groups.length);
  const sent = new Map<string, Argument[][]>();
  let count = 1;
  for (const { column, groups, optional } of candidates) {
    if (optional && count * groups.length > definition.max_lookups) continue;
    sent.set(column, groups);
    count *= groups.length;
  }
  return {
    sent,
    list() {
      if ([...wanted.values()].some((values) => values.length === 0)) return [];
      const missing = required.find((column) => !sent.has(column));
      if (missing !== undefined) throw valueNeeded(label, missing, wanted.has(missing));
      if (count > definition.max_lookups) {
        throw new NirvError(
          SqlState.programLimitExceeded,
          `${label} would take ${count} lookups, and max_lookups is ${definition.max_lookups}`,
          { hint: 'Ask for fewer keys, or raise max_lookups.' },
        );
      }
      let lookups: Lookup[] = [new Map()];
      for (const [column, groups] of sent)
        lookups = lookups.flatMap((lookup) => groups.map((group) => new Map(lookup).set(column, group)));
      return lookups.filter((lookup) => fillPath(definition, lookup) !== undefined);
    },
  };
}

function valueNeeded(label: string, column: string, holdsSeparator: boolean): NirvError {
  return new NirvError(
    SqlState.featureNotSupported,
    `${label} cannot be read without a value for "${column}"`,
    {
      hint: holdsSeparator
        ? "A value holds the filter's separator, so it cannot be sent."
        : `Add WHERE "${column}" = … or IN (…), or join it to a small table's column of the same type. Pushdown must be on.`,
    },
  );
}
