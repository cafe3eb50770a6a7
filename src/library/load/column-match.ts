/** A file's columns against a table's. */
import { isAssignable } from '../../sql/types/fit.js';
import type { Table, TableColumn } from '../../sql/plan/table.js';
import { isNumber, isString, typeName, type Field } from '../../sql/types/sql-type.js';
import { withUniqueNames } from '../unique-names.js';

/** PostgreSQL takes 63, and a repeated name needs room for its number. */
const NAME_BYTES = 58;

/** `Net Amount (€)` becomes `net_amount`, and `orderID` `order_id`. */
function tidyName(name: string, position: number): string {
  const words = name
    .normalize('NFKC')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1_$2')
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  const characters = [...(words?.join('_') ?? `column${position}`).replace(/^(?=\p{N})/u, '_')];
  while (Buffer.byteLength(characters.join('')) > NAME_BYTES) characters.pop();
  return characters.join('');
}

/** The same columns, under names that differ and are in lower case. */
export function tidied(fields: readonly Field[]): Field[] {
  return withUniqueNames(fields.map((field, index) => ({ ...field, name: tidyName(field.name, index + 1) })));
}

export interface Pairing {
  readonly field?: Field;
  readonly column?: TableColumn;
}

/** In the file's order, then the columns that only the table has. A name as it stands wins over a tidied one. */
export function pairColumns(fields: readonly Field[], table: Table): Pairing[] {
  // Where two columns tidy to one name, only their order would tell them apart.
  const names = table.columns.map(({ name }, index) => tidyName(name, index + 1));
  const free = new Map<TableColumn | undefined, string>(
    names.map((name, index) => [
      table.columns[index],
      names.indexOf(name) === names.lastIndexOf(name) ? name : '',
    ]),
  );
  const take = (matches: (column: TableColumn, tidy: string) => boolean): TableColumn | undefined => {
    const [column] = [...free].find(([each, tidy]) => each && matches(each, tidy)) ?? [];
    free.delete(column);
    return column;
  };
  const exact = fields.map((field) => take(({ name }) => name === field.name));
  const pairs = tidied(fields).map(({ name }, index) => ({
    field: fields[index],
    column:
      exact[index] ??
      take(
        (column, tidy) => tidy === name || column.name.toLowerCase() === fields[index]?.name.toLowerCase(),
      ),
  }));
  return [...pairs, ...[...free.keys()].map((column) => ({ column }))];
}

/** Text may read as any type, and 0 and 1 as booleans: the values decide. */
export function isObstacle({ field, column }: Pairing): boolean {
  if (!field || !column) return field !== undefined;
  const [from, to] = [field.type, column.type];
  return !(
    isAssignable(from, to) ||
    isString(from) ||
    (isNumber(from) && to.kind === 'bool') ||
    (from.kind === 'bool' && isNumber(to))
  );
}

function remark(pairing: Pairing): string {
  const { field, column } = pairing;
  if (!field || !column) return field ? 'only in the file' : 'only in the table';
  return isObstacle(pairing)
    ? 'cannot be converted'
    : isAssignable(field.type, column.type)
      ? ''
      : 'types differ';
}

export function describePairings(pairings: readonly Pairing[]): string {
  const shown = (field?: Field): string => (field ? `${field.name} ${typeName(field.type)}` : '-');
  const lines = [
    ['file', 'table', ''],
    ...pairings.map((each) => [shown(each.field), shown(each.column), remark(each)]),
  ];
  const width = (at: number): number => Math.max(...lines.map((line) => line[at]?.length ?? 0));
  return lines
    .map((line) =>
      line
        .map((cell, at) => cell.padEnd(width(at)))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
