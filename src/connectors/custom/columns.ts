/** Between a plug-in's columns, whose types are names, and the engine's fields. */
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import { SCALAR_KINDS, TYPE_CATALOG } from '../../sql/types/catalog.js';
import { parseTypeName, typeName, type Field } from '../../sql/types/sql-type.js';
import type { Column } from './plugin.js';

const TYPE_NAMES = SCALAR_KINDS.flatMap((kind) => [kind, TYPE_CATALOG[kind].name]);

export function toField({ name, type }: Column): Field {
  const parsed = parseTypeName(type);
  if (parsed) return { name, type: parsed, nullable: true };
  throw new NirvError(SqlState.undefinedObject, `column "${name}" has the unknown type "${type}"`, {
    hint: didYouMean(type, TYPE_NAMES) ?? "Use PostgreSQL's names, such as text, bigint or numeric(12,2).",
  });
}

export function toColumn({ name, type }: Field): Column {
  return { name, type: typeName(type) };
}
