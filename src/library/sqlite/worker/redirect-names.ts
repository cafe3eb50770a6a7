/** Points SQLite's own names in a query, such as `shop.sqlite_master` and `main.orders`, at what serves them. */
import type { Node, RangeFunction, RangeVar } from 'libpg-query';
import {
  bodyOf,
  call,
  column,
  constantText,
  itemsOf,
  names,
  namesOf,
  operator,
} from '../../../engine/index.js';
import { unsupported } from '../../../sql/errors.js';
import type { AttachedTables } from './attached-tables.js';
import { CATALOG, type ViewRequest } from './catalog-connector.js';
import { CATALOG_VIEWS } from './catalog-views.js';

export function redirectNames<Tree>(tree: Tree, tables: AttachedTables, isTarget = false): Tree {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((item: unknown) => redirectNames(item, tables)) as Tree;
  const children = Object.entries(tree).map(([key, child]) => [
    key,
    redirectNames<unknown>(child, tables, key === 'relation' || key === 'rel'),
  ]);
  const node = Object.fromEntries(children) as Node;
  if (isTarget && tables.isMain((node as RangeVar).schemaname))
    return { ...node, schemaname: undefined } as Tree;
  if ('RangeVar' in node) return { RangeVar: redirectTable(node.RangeVar, tables) } as Tree;
  return (('RangeFunction' in node && redirectFunction(node.RangeFunction)) || node) as Tree;
}

function viewTable(request: ViewRequest, alias: RangeVar['alias']): RangeVar {
  return {
    schemaname: CATALOG,
    relname: JSON.stringify(request),
    inh: true,
    alias: alias ?? { aliasname: request.view },
  };
}

function redirectTable(table: RangeVar, tables: AttachedTables): RangeVar {
  const view = table.relname?.toLowerCase() ?? '';
  if (table.catalogname !== undefined) return table;
  if (CATALOG_VIEWS.has(view)) return viewTable({ view, database: table.schemaname }, table.alias);
  return tables.isMain(table.schemaname) ? { ...table, schemaname: undefined } : table;
}

const lower = (text: Node): Node => call('lower', [text]);

/** `pragma_table_info(x)` is a lateral subquery: the rows of the view whose key is x. */
function redirectFunction({ functions, alias }: RangeFunction): Node | undefined {
  const invocation = bodyOf(itemsOf(functions?.[0])[0], 'FuncCall');
  const [name = '', qualifier] = namesOf(invocation?.funcname).reverse();
  const view = name.toLowerCase();
  const columns = CATALOG_VIEWS.get(view)?.columns.map((each) => each.name);
  if (!columns || !view.startsWith('pragma_')) return undefined;
  const [argument, schema] = invocation?.args ?? [];
  const database = schema ? constantText(schema) : qualifier;
  if (schema && database === undefined)
    throw unsupported(`${view}() with a database name that is not a constant`);
  if (!argument) return { RangeVar: viewTable({ view, database }, alias) };

  // Under their own names, the view's columns would hide those that the argument refers to.
  const inner = (each: string): string => `${view} ${each}`;
  const request = { view, database, argument: constantText(argument), keyed: true };
  const subquery: Node = {
    SelectStmt: {
      op: 'SETOP_NONE',
      targetList: columns.map((each) => ({ ResTarget: { name: each, val: column(inner(each)) } })),
      fromClause: [
        {
          RangeVar: viewTable(request, {
            aliasname: CATALOG,
            colnames: names(...['arg', ...columns].map(inner)),
          }),
        },
      ],
      whereClause: operator('=', lower(column(inner('arg'))), lower(argument)),
    },
  };
  return { RangeSubselect: { lateral: true, subquery, alias: alias ?? { aliasname: view } } };
}
