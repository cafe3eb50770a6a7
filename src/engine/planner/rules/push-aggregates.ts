import { and, coalesce, constant, isNull, newColumn, not, reference } from '../../../sql/plan/expression.js';
import { sameExpression } from '../../../sql/plan/identity.js';
import type {
  AggregateCall,
  Aggregation,
  Assignment,
  Column,
  Expression,
  Plan,
  PlanOf,
} from '../../../sql/plan/nodes.js';
import { filter, outputColumns, outputIds, passThrough, project, select } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  expressionsOf,
  hasSubquery,
  isVolatile,
  mapCall,
  mapExpressions,
  outerColumns,
  substitute,
  transform,
  visited,
} from '../../../sql/plan/traverse.js';
import { digitsOf } from '../../../sql/types/casts.js';
import { INT8, NUMERIC } from '../../../sql/types/sql-type.js';
import { convert, toKind } from '../binder/coercion.js';
import { builtIn, builtInAggregate } from '../binder/overloads.js';
import { isAccepted, partConditions, type PlannerContext } from '../context.js';
import { estimateRows, shrinks } from '../estimates.js';
import { canFail, equalMeansSame, nullWhenNull, touches, within } from '../properties.js';
import { byPosition } from './push-filters.js';

/** A place below an aggregate where a source could group first. */
interface Site {
  readonly plan: Plan;
  /** The columns that the filters and joins between the site and the aggregate read. */
  readonly read: readonly number[];
  /** Whether an outer join above the site can pad its columns with NULLs. */
  readonly padded: boolean;
  /** Whether anything between the site and the aggregate drops or repeats rows. */
  readonly joined: boolean;
  replace(plan: Plan): Plan;
}

/** Aggregates that a repeated row does not change. Each also combines its own partial results. */
const IDEMPOTENT = ['min', 'max', 'bool_and', 'bool_or', 'bit_and', 'bit_or'];

function sitesIn(plan: Plan, context: PlannerContext): Site[] {
  if (plan.kind === 'union' || isAccepted(plan, context))
    return [{ plan, read: [], padded: false, joined: false, replace: (other) => other }];
  if ((plan.kind !== 'filter' && plan.kind !== 'join') || isVolatile(plan.condition)) return [];
  // The conditions that the source can test go below its partial aggregate.
  const { pushed, kept } =
    plan.kind === 'filter' ? partConditions(plan, context) : { pushed: [], kept: [plan.condition] };
  const read = [
    ...kept.flatMap((each) => [...columnsIn(each)]),
    ...(plan.kind === 'join' ? outerColumns(plan.right) : []),
  ];
  const below = (input: Plan, padded: boolean, rebuild: (input: Plan) => Plan): Site[] =>
    sitesIn(input, context).map((site) => ({
      plan: site.plan,
      read: [...site.read, ...read],
      padded: site.padded || padded,
      joined: true,
      replace: (other) => rebuild(site.replace(other)),
    }));
  if (plan.kind === 'filter')
    return below(
      filter(
        plan.input,
        pushed.filter((each) => !kept.includes(each)),
      ),
      false,
      (input) => filter(input, kept),
    );
  const onRight =
    plan.type === 'semi' || plan.type === 'anti'
      ? []
      : below(plan.right, plan.type !== 'inner', (right) => ({ ...plan, right }));
  return [...below(plan.left, plan.type === 'full', (left) => ({ ...plan, left })), ...onRight];
}

/** The aggregate in two steps: a partial one at the site, and a final one where it was. */
class Split {
  readonly keys: Assignment[] = [];
  readonly partials: Aggregation[] = [];
  private readonly finals: Aggregation[] = [];
  private readonly ids: ReadonlySet<number>;
  private rows?: Expression;
  /** Set when a final aggregate, such as `max(7)`, would give a value for a partial row that counts no rows. */
  private needsRealRows = false;

  constructor(
    private readonly node: PlanOf<'aggregate'>,
    private readonly site: Site,
    private readonly computesKeys: boolean,
  ) {
    this.ids = outputIds(site.plan);
  }

  /**
   * Gives a function that puts the final aggregate over the partial one. Undefined when some aggregate cannot be
   * computed in two steps.
   */
  finish(): ((partial: Plan) => Plan) | undefined {
    const { node, site } = this;
    const results = node.aggregates.flatMap(({ column, call }) => {
      const expression = this.result(call, column);
      return expression ? [{ column, expression: convert(expression, column.type) }] : [];
    });
    if (results.length < node.aggregates.length) return undefined;
    const keys = node.keys.map(({ column, expression }) => ({ column, expression: this.key(expression) }));
    const above = [
      ...keys.map(({ expression }) => expression),
      ...this.finals.flatMap(({ call }) => visited(mapCall, call)),
    ];
    const read = new Set([...site.read, ...above.flatMap((each) => [...columnsIn(each)])]);
    this.keys.push(
      ...outputColumns(site.plan)
        .filter(({ id }) => read.has(id))
        .map(passThrough),
    );
    // A partial aggregate with no keys gives one row even for an empty input, which would change a join or a grouped
    // result.
    if (this.keys.length === 0 && (site.joined || node.keys.length > 0 || this.needsRealRows))
      return undefined;
    if (!this.keys.every(({ column }) => equalMeansSame(column.type))) return undefined;
    return (partial) =>
      project({ ...node, input: site.replace(partial), keys, aggregates: this.finals }, [
        ...keys.map(({ column }) => passThrough(column)),
        ...results,
      ]);
  }

  /**
   * Whether the site can compute an expression. It must not fail on a row that a join would drop, and must be NULL on
   * a padded row.
   */
  private isOwn(expression: Expression): boolean {
    const { ids, site } = this;
    const safe = !(site.joined && canFail(expression)) && !(site.padded && !nullWhenNull(expression, ids));
    return touches(expression, ids) && within(expression, ids) && !hasSubquery(expression) && safe;
  }

  private key(expression: Expression): Expression {
    if (!this.computesKeys || this.node.sets || expression.kind === 'column' || !this.isOwn(expression))
      return expression;
    let key = this.keys.find((each) => sameExpression(each.expression, expression));
    if (!key) this.keys.push((key = { column: newColumn('key', expression.type), expression }));
    return reference(key.column);
  }

  private add(list: Aggregation[], call: AggregateCall, type: Column['type']): Expression {
    const column = newColumn(call.function.name, type);
    list.push({ column, call });
    return reference(column);
  }

  private final(name: string, arg: Expression, condition?: Expression): Expression {
    const { call, type } = builtInAggregate(name, arg);
    return this.add(this.finals, { ...call, filter: condition }, type);
  }

  /** The number of the site's rows that one partial row stands for. */
  private weight(): Expression {
    this.rows ??= this.add(this.partials, builtInAggregate('count').call, INT8);
    return this.site.padded ? coalesce(this.rows, constant(1n, INT8)) : this.rows;
  }

  private result(call: AggregateCall, { type }: Column): Expression | undefined {
    const { name } = call.function;
    const [arg] = call.args;
    const counted = (total: Expression): Expression => coalesce(convert(total, INT8), constant(0n, INT8));
    const combines = !call.distinct && (name === 'count' || name === 'sum' || IDEMPOTENT.includes(name));
    const testable =
      !call.filter ||
      (within(call.filter, this.ids) &&
        !hasSubquery(call.filter) &&
        !(this.site.joined && canFail(call.filter)));
    if (combines && testable && (arg ? this.isOwn(arg) : call.filter && !this.site.padded)) {
      const partial = this.add(this.partials, call, type);
      return name === 'count' ? counted(this.final('sum', partial)) : this.final(name, partial);
    }
    this.needsRealRows ||= name !== 'count' || call.distinct;
    if (call.distinct || name === 'grouping' || IDEMPOTENT.includes(name))
      return this.add(this.finals, call, type);
    const conditions = [...(call.filter ? [call.filter] : []), ...(arg ? [not(isNull(arg))] : [])];
    if (name === 'count')
      return counted(this.final('sum', this.weight(), conditions.length > 0 ? and(conditions) : undefined));
    const exact =
      arg &&
      name === 'sum' &&
      (digitsOf(arg.type)?.whole ?? Infinity) + (digitsOf(arg.type)?.scale ?? 0) <= 19;
    return exact
      ? this.final('sum', builtIn('*', toKind(arg, NUMERIC), this.weight()), call.filter)
      : undefined;
  }
}

/** The partial aggregate, if a source accepts it and it moves fewer rows. Each part of a union gets its own. */
function partialAt(site: Plan, { keys, partials }: Split, context: PlannerContext): Plan | undefined {
  const whole: PlanOf<'aggregate'> = { kind: 'aggregate', input: site, keys, aggregates: partials };
  const pays = (plan: PlanOf<'aggregate'>): boolean => shrinks(plan) && isAccepted(plan, context);
  if (site.kind !== 'union' || isAccepted(site, context)) return pays(whole) ? whole : undefined;
  const parts = site.inputs.map((input): PlanOf<'aggregate'> => {
    const own = <T extends { readonly column: Column }>(item: T): T => ({
      ...item,
      column: newColumn(item.column.name, item.column.type),
    });
    const renamed: Plan = { kind: 'aggregate', input, keys: keys.map(own), aggregates: partials.map(own) };
    return mapExpressions(renamed, (expression) =>
      substitute(expression, byPosition(site.columns, input)),
    ) as PlanOf<'aggregate'>;
  });
  return parts.some(pays) ? { kind: 'union', inputs: parts, columns: outputColumns(whole) } : undefined;
}

function pushAggregate(node: PlanOf<'aggregate'>, context: PlannerContext): Plan {
  if (isAccepted(node, context) || expressionsOf(node).some(isVolatile)) return node;
  for (const site of sitesIn(node.input, context).sort(
    (a, b) => estimateRows(b.plan) - estimateRows(a.plan),
  )) {
    for (const computesKeys of [true, false]) {
      const split = new Split(node, site, computesKeys);
      const rebuild = split.finish();
      const partial = rebuild && partialAt(site.plan, split, context);
      if (partial) return select(rebuild(partial), outputColumns(node));
    }
  }
  return node;
}

/**
 * Splits an aggregate that no source can run whole, so that one source groups its own rows first and sends one row a group.
 *
 *   Aggregate sum(amount) by region          Aggregate sum(part) by region
 *   └─ Join                            →     └─ Join
 *      ├─ crm.customers                         ├─ crm.customers
 *      └─ shop.orders                           └─ Aggregate part = sum(amount) by customer_id ─ shop.orders
 */
export function pushAggregates(plan: Plan, context: PlannerContext): Plan {
  return transform(plan, (node) => (node.kind === 'aggregate' ? pushAggregate(node, context) : node));
}
