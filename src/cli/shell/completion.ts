import type { SourceDescription } from '../../engine/index.js';
import { quoteIfNeeded } from '../../sql/writer/quote.js';

const KEYWORDS =
  'select from where group by having order limit offset join left on and or not null distinct union with as case when then else end explain analyze insert into values update set delete begin commit rollback'.split(
    ' ',
  );

export function tablesOf(sources: readonly SourceDescription[]): { name: string; columns: string[] }[] {
  return sources.flatMap(({ name: source, tables }) =>
    tables.map(({ schema, name, columns }) => ({
      name: [source, schema ?? [], name].flat().map(quoteIfNeeded).join('.'),
      columns: columns.map((column) => quoteIfNeeded(column.name)),
    })),
  );
}

/** Keywords, tables, and the columns of the tables that the statement names. In the form that readline takes. */
export function complete(
  line: string,
  statement: string,
  sources: readonly SourceDescription[],
): [string[], string] {
  const word = /[\p{L}\d_."]*$/u.exec(line)?.[0] ?? '';
  const [tables, alias] = [tablesOf(sources), word.slice(0, word.lastIndexOf('.') + 1)];
  const columns = tables.flatMap((table) => (statement.includes(table.name) ? table.columns : []));
  const isSource = sources.some(({ name }) => alias.startsWith(`${quoteIfNeeded(name)}.`));
  const candidates = [
    ...tables.map(({ name }) => name),
    ...(isSource ? [] : columns.map((name) => alias + name)),
    ...KEYWORDS.map((each) => (/^[A-Z]/.test(word) ? each.toUpperCase() : each)),
  ];
  return [[...new Set(candidates)].filter((each) => each.startsWith(word)), word];
}
