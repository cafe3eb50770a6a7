/** Applies a user's permissions to a table whose name has been resolved. */
import { isDeepStrictEqual } from 'node:util';
import { denied, type Access, type Names, type Restriction } from '../../security/access.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import type { Source } from '../sources/sources.js';

export interface Verdict {
  readonly mayRead: boolean;
  readonly mayWrite: boolean;
  readonly restriction?: Restriction;
}

export const pathName = ({ schema, name }: TableName): string =>
  schema === undefined ? name : `${schema}.${name}`;

/**
 * The stored objects that a table is made of, each with the names that a grant may use. A table in the default schema
 * can be named with or without it.
 */
export function objectsOf(table: Table, isInDefaultSchema: boolean): readonly Names[] {
  return table.madeOf ?? [isInDefaultSchema ? [pathName(table), table.name] : [pathName(table)]];
}

/** A table of several files is allowed only when each of them is, and is refused unless all are restricted alike. */
export function verdictOn(source: Source, objects: readonly Names[], access: Access): Verdict {
  const allow = (permission: 'Read' | 'Write'): boolean =>
    objects.length > 0 && objects.every((names) => access.has(permission, source.name, names));
  const [restriction, ...others] = objects.map((names) => access.restrictionOn(source.name, names));
  if (others.some((other) => !isDeepStrictEqual(other, restriction)))
    return { mayRead: false, mayWrite: false };
  return { mayRead: allow('Read'), mayWrite: allow('Write'), restriction };
}

export function tableDenied(source: string, name: string, hint?: string): ReturnType<typeof denied> {
  return denied(`for table ${source}.${name}`, hint);
}

const shown = new WeakMap<Table, Map<string, Table>>();

/** What a catalog may show of a table that has hidden rows or masked columns. */
export function withoutSecrets(table: Table, { masks }: Restriction): Table {
  const isMasked = (name: string): boolean => Object.hasOwn(masks, name.toLowerCase());
  const forms = shown.get(table) ?? new Map<string, Table>();
  const key = JSON.stringify(Object.keys(masks));
  const form = forms.get(key) ?? {
    ...table,
    estimatedRows: undefined,
    primaryKey: table.primaryKey?.some(isMasked) ? undefined : table.primaryKey,
    columns: table.columns.map((column) => ({
      ...column,
      distinctValues: undefined,
      nullable: column.nullable || isMasked(column.name),
    })),
  };
  shown.set(table, forms.set(key, form));
  return form;
}
