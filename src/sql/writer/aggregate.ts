/** Aggregate and window calls, and sort keys, as SQL. */
import type { AggregateCall, Frame, FrameBound, SortKey, Window } from '../plan/nodes.js';
import type { SqlType } from '../types/sql-type.js';
import { bare, type ExpressionWriter } from './context.js';
import type { RenderedAggregate } from './dialect.js';
import { render } from './rendering.js';

export interface OrderTerm {
  readonly sql: string;
  readonly direction: string;
}

export function orderTerms(keys: readonly SortKey[], writer: ExpressionWriter): OrderTerm[] {
  return keys.flatMap(({ expression, descending, nullsFirst }): OrderTerm[] => {
    const sql = writer.key(expression, 'sort');
    const direction = descending ? ' DESC' : '';
    const usual = writer.context.dialect.nullsFirst?.(descending);
    if (nullsFirst === usual || writer.slot(expression)?.notNull) return [{ sql, direction }];
    if (writer.context.has('nulls first and last'))
      return [{ sql, direction: `${direction} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}` }];
    return [
      { sql: `(${sql} IS NULL)`, direction: nullsFirst ? ' DESC' : '' },
      { sql, direction },
    ];
  });
}

export function orderBy(terms: readonly OrderTerm[]): string {
  return terms.length === 0
    ? ''
    : `ORDER BY ${terms.map(({ sql, direction }) => bare(sql) + direction).join(', ')}`;
}

export function clauses(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

function frameClause(
  { unit, start, end, exclude }: Frame,
  order: readonly SortKey[],
  writer: ExpressionWriter,
): string {
  if (unit === 'groups' || exclude) writer.context.needs('groups frame', 'a GROUPS or EXCLUDE frame');
  const bound = (edge: FrameBound): string => {
    if (!('offset' in edge)) return edge.kind.toUpperCase();
    if (unit === 'range') {
      writer.context.needs('range frame', 'a RANGE frame with an offset');
      if (order.some(({ expression }) => writer.key(expression, 'sort') !== writer.write(expression))) {
        writer.refuse('a RANGE frame with an offset over an interval, or a numeric of no fixed scale');
      }
    }
    return `${writer.write(edge.offset)} ${edge.kind.toUpperCase()}`;
  };
  return clauses(
    `${unit.toUpperCase()} BETWEEN ${bound(start)} AND ${bound(end)}`,
    exclude && `EXCLUDE ${exclude.toUpperCase()}`,
  );
}

function overClause({ partition, order, frame }: Window, writer: ExpressionWriter): string {
  // `key` throws for a value that the dialect cannot sort.
  for (const key of partition) if (writer.context.dialect.sortsToPartition) writer.key(key, 'sort');
  // DuckDB confuses a window that repeats a key with another that has as many keys.
  const keys = [...new Set(partition.map((key) => bare(writer.key(key, 'group'))))];
  const parts = [keys.length > 0 && `PARTITION BY ${keys.join(', ')}`, orderBy(orderTerms(order, writer))];
  const framing =
    frame && (writer.context.dialect.frame?.(frame, order) ?? frameClause(frame, order, writer));
  return `OVER (${clauses(...parts, framing)})`;
}

export function writeAggregate(
  call: AggregateCall,
  type: SqlType,
  writer: ExpressionWriter,
  over?: Window,
): string {
  const { dialect } = writer.context;
  const { function: definition, args } = call;
  if (definition.name !== 'count' || call.distinct) for (const arg of args) writer.checkType(arg.type);
  // With DISTINCT, ORDER BY must repeat the argument as it is written.
  const sorted = call.distinct && call.order.length > 0 && !dialect.standInKeys;
  const sql = args.map((arg, index) => (sorted && index === 0 ? writer.key(arg, 'sort') : writer.write(arg)));
  const condition = call.filter && bare(writer.write(call.filter));
  const hasFilter = writer.context.has('aggregate filter');
  const suffix = clauses(
    condition && hasFilter && `FILTER (WHERE ${condition})`,
    over && overClause(over, writer),
  );
  const order = orderBy(orderTerms(call.order, writer));

  const aggregate: RenderedAggregate['aggregate'] = (name, [first, ...others], { distinct } = call) => {
    const filtered =
      first && condition && !hasFilter
        ? `CASE WHEN ${condition} THEN ${first === '*' ? 1 : first} END`
        : first;
    const list = filtered === undefined ? '' : [filtered, ...others].map(bare).join(', ');
    return clauses(
      `${dialect.builtInPrefix ?? ''}${name}(${clauses(distinct && 'DISTINCT', list, order)})`,
      suffix,
    );
  };
  const rendering = dialect.aggregateRendering(definition, args);
  const rendered =
    render(rendering, { name: definition.name, sql, args, type, dialect, call, aggregate }) ??
    writer.refuse(definition.signature);
  return dialect.castsResults || sorted ? dialect.typed(rendered, type, true) : rendered;
}
