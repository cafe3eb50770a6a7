/** Which tables a table's foreign keys tie it to. */
import type { TableName } from '../../sql/plan/table.js';
import type { Query } from './catalog.js';

const REFERRING = `
  SELECT CONSTRAINT_SCHEMA, TABLE_NAME FROM information_schema.REFERENTIAL_CONSTRAINTS
  WHERE UNIQUE_CONSTRAINT_SCHEMA = ? AND REFERENCED_TABLE_NAME = ?`;
const REFERRED_TO = `
  SELECT UNIQUE_CONSTRAINT_SCHEMA, REFERENCED_TABLE_NAME, UPDATE_RULE, DELETE_RULE
  FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = ? AND TABLE_NAME = ?`;

const acts = (rule: string | null | undefined): boolean => rule !== 'RESTRICT' && rule !== 'NO ACTION';

export async function referringTo(query: Query, { schema = '', name }: TableName): Promise<TableName[]> {
  const { rows } = await query(REFERRING, schema, name);
  return rows.map(([otherSchema, other]) => ({ schema: otherSchema ?? '', name: other ?? '' }));
}

/**
 * Whether a chain of `CASCADE` or `SET NULL` leads from `table` to one of `others`. It is followed backwards:
 * to find what refers to a table, the server has to open them all.
 */
export async function cascadesTo(
  query: Query,
  kind: 'update' | 'delete',
  table: TableName,
  others: readonly TableName[],
): Promise<boolean> {
  const idOf = ({ schema, name }: TableName): string => JSON.stringify([schema, name]);
  const reached = new Map(others.map((each) => [idOf(each), each]));
  for (const { schema = '', name } of reached.values()) {
    for (const [parentSchema, parentName, onUpdate, onDelete] of (await query(REFERRED_TO, schema, name))
      .rows) {
      if (!acts(onUpdate) && !(kind === 'delete' && acts(onDelete))) continue;
      const parent = { schema: parentSchema ?? '', name: parentName ?? '' };
      // A server may ignore the case of names.
      if (idOf(parent).toLowerCase() === idOf(table).toLowerCase()) return true;
      reached.set(idOf(parent), parent);
    }
  }
  return false;
}
