/** Which column of which table each column of a query is taken from, for `columns()` and `expand()`. */
import type { Alias, Node, SelectStmt } from 'libpg-query';
import { bodyOf, itemsOf, namesOf } from '../../../engine/index.js';
import { unsupported } from '../../../sql/errors.js';
import type { ColumnDefinition } from '../messages.js';
import type { AttachedTables } from './attached-tables.js';
import { CATALOG_VIEWS } from './catalog-views.js';
import { computedColumn } from './command.js';

interface Visible {
  readonly definition: ColumnDefinition;
  readonly relation?: string;
  /** The right-hand column of USING, which only its table's name reaches. */
  readonly merged?: boolean;
}

type Ctes = ReadonlyMap<string, readonly ColumnDefinition[]>;

const same = (a = '', b = ''): boolean => a.toLowerCase() === b.toLowerCase();

function renamed(
  columns: readonly ColumnDefinition[],
  names: readonly Node[] | undefined,
): ColumnDefinition[] {
  return columns.map((column, index) => ({ ...column, name: namesOf(names)[index] ?? column.name }));
}

function visibleAs(columns: readonly ColumnDefinition[], alias: Alias | undefined, name?: string): Visible[] {
  return renamed(columns, alias?.colnames).map((definition) => ({
    definition,
    relation: alias?.aliasname ?? name,
  }));
}

export async function columnOrigins(
  select: SelectStmt,
  tables: AttachedTables,
  outer: Ctes = new Map(),
): Promise<ColumnDefinition[]> {
  const ctes = new Map(outer);
  for (const node of select.withClause?.ctes ?? []) {
    const { ctename = '', ctequery, aliascolnames } = bodyOf(node, 'CommonTableExpr') ?? {};
    const columns = await columnOrigins(bodyOf(ctequery, 'SelectStmt') ?? {}, tables, ctes);
    ctes.set(ctename.toLowerCase(), renamed(columns, aliascolnames));
  }
  if (select.larg) return columnOrigins(select.larg, tables, ctes);
  if (select.valuesLists)
    return itemsOf(select.valuesLists[0]).map((_, index) => computedColumn(`column${index + 1}`));

  const from = (
    await Promise.all((select.fromClause ?? []).map((item) => visibleIn(item, tables, ctes)))
  ).flat();
  return (select.targetList ?? []).flatMap((target) => {
    const { name, val } = bodyOf(target, 'ResTarget') ?? {};
    const [column, qualifier] = namesOf(bodyOf(val, 'ColumnRef')?.fields).reverse();
    const candidates = from
      .filter(({ relation, merged }) => (qualifier === undefined ? !merged : same(relation, qualifier)))
      .map(({ definition }) => definition);
    if (column === '*') return candidates;
    const found = candidates.find((each) => column !== undefined && same(each.name, column));
    return [{ ...(found ?? computedColumn('')), name: name ?? column ?? '' }];
  });
}

async function visibleIn(item: Node | undefined, tables: AttachedTables, ctes: Ctes): Promise<Visible[]> {
  const join = bodyOf(item, 'JoinExpr');
  if (join) {
    const [left, right] = [
      await visibleIn(join.larg, tables, ctes),
      await visibleIn(join.rarg, tables, ctes),
    ];
    const shared = join.isNatural ? left.map(({ definition }) => definition.name) : namesOf(join.usingClause);
    const isShared = ({ definition }: Visible): boolean => shared.some((name) => same(name, definition.name));
    return [...left, ...right.map((each) => (isShared(each) ? { ...each, merged: true } : each))];
  }
  const derived = bodyOf(item, 'RangeSubselect');
  if (derived)
    return visibleAs(
      await columnOrigins(bodyOf(derived.subquery, 'SelectStmt') ?? {}, tables, ctes),
      derived.alias,
    );

  const { schemaname, relname = '', alias } = bodyOf(item, 'RangeVar') ?? {};
  const cte = schemaname === undefined ? ctes.get(relname.toLowerCase()) : undefined;
  const view = CATALOG_VIEWS.get(relname.toLowerCase())?.columns.map(({ name }) => computedColumn(name));
  if (cte ?? view) return visibleAs(cte ?? view ?? [], alias, relname);
  const table = relname === '' ? undefined : await tables.find(schemaname, relname);
  if (!table) throw unsupported('telling the tables of columns in this kind of FROM clause');
  const columns = table.columns.map(({ name, declaration }) => ({
    name,
    column: name,
    table: table.name,
    database: table.database,
    type: declaration === '' ? null : declaration,
  }));
  return visibleAs(columns, alias, relname);
}
