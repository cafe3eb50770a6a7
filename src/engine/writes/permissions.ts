/** What a user's roles mean for a write. */
import { denied, type Access } from '../../security/access.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { TableColumn, TableName } from '../../sql/plan/table.js';
import { pathName, tableDenied } from '../catalog/guard.js';
import type { ResolvedTable } from '../planner/binder/environment.js';
import type { Source } from '../sources/sources.js';

/** The table that a statement writes to. */
export interface Target extends Pick<ResolvedTable, 'table' | 'guard'> {
  readonly source: Source;
}

export function checkMayWrite({ source, table, guard }: Target): void {
  if (guard && !guard.mayWrite) throw tableDenied(source.name, table.name, 'It needs the Write permission.');
}

export function hasRowFilter({ guard }: Target): boolean {
  return (guard?.policies?.filters.length ?? 0) > 0;
}

/**
 * Refuses an operation on a table with a row filter or a mask. For operations that act on every row, or do not check
 * the rows that they store.
 */
export function checkUnrestricted({ source, table, guard }: Target, what: string): void {
  if (guard?.policies)
    throw tableDenied(
      source.name,
      table.name,
      `${what} is not allowed on a table with a row filter or a mask.`,
    );
}

export function checkUnmasked({ source, table, guard }: Target, { name }: TableColumn): void {
  if (guard?.policies?.masks.has(name.toLowerCase()))
    throw denied(`to change the masked column "${name}" of ${source.name}.${table.name}`);
}

/**
 * Checks the right to create a table. It must not take the name of a restricted table that comes later in the
 * source's search path.
 */
export function checkMayCreate(source: Source, name: TableName, access: Access | undefined): void {
  if (!access || source.isOwn) return;
  // A dot inside the name is masked, so that it is not mistaken for the dot after a schema.
  const names = source.connector.writer?.namesFor?.(name) ?? [
    pathName({ ...name, name: name.name.replaceAll('.', '\0') }),
  ];
  const isPlain = !pathName(name).split(/[/\\]/).includes('..');
  const isAllowed =
    isPlain &&
    access.has('Write', source.name, names) &&
    !access.restrictionOn(source.name, [...names, pathName(name), name.name]);
  if (!isAllowed)
    throw tableDenied(
      source.name,
      pathName(name),
      'Creating it needs the Write permission, and a name that no row filter or mask has.',
    );
}

export function outsideRowFilter({ source, table }: Target): NirvError {
  return new NirvError(
    SqlState.insufficientPrivilege,
    `a new row does not pass your row filter on ${source.name}.${table.name}`,
  );
}

export function hidesValues({ guard }: Target): boolean {
  return guard !== undefined && (guard.policies !== undefined || !guard.mayRead);
}

/** Removes the text of a source's error about a row, which may quote hidden values. */
export function withoutValues(cause: unknown, target: Target): unknown {
  const [{ code }, { source, table }] = [asNirvError(cause), target];
  if (!hidesValues(target) || /^(08|0A|25|28|3|40|42|5)/.test(code) || code === SqlState.divisionByZero)
    return cause;
  const what = /^(23|44)/.test(code) ? 'violates a constraint' : 'does not fit';
  return new NirvError(code, `a row for ${source.name}.${table.name} ${what}`, {
    hint: 'Someone who may read all of the table is told more.',
    cause,
  });
}
