/** Binds GROUP BY: its keys, its grouping sets, and the check that later clauses read only keys and aggregates. */
import type { Node } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { constant, newColumn, reference } from '../../../sql/plan/expression.js';
import { identityOf, sameExpression } from '../../../sql/plan/identity.js';
import type { Aggregation, Assignment, Expression, Plan } from '../../../sql/plan/nodes.js';
import { outputColumns, passThrough, project } from '../../../sql/plan/plan.js';
import { withSubqueriesBelow } from '../../../sql/plan/sharing.js';
import { columnsIn, mapOperands, substitute } from '../../../sql/plan/traverse.js';
import { INT4, TEXT } from '../../../sql/types/sql-type.js';
import { bodyOf } from '../../parser/statement.js';
import { comparable, convert } from './coercion.js';
import type { Collected, Relation } from './environment.js';
import { builtIn, builtInAggregate } from './overloads.js';

type Sets = readonly (readonly number[])[];

export interface GroupBy {
  readonly keys: readonly Expression[];
  /** Positions in `keys`. A plain GROUP BY has one set. */
  readonly sets: Sets;
}

const MOST_SETS = 4096;

function product(a: Sets, b: Sets): Sets {
  if (a.length * b.length > MOST_SETS)
    throw new NirvError(
      SqlState.statementTooComplex,
      `too many grouping sets present (maximum ${MOST_SETS})`,
    );
  return a.flatMap((first) => b.map((second) => [...new Set([...first, ...second])].sort((x, y) => x - y)));
}

export function bindGroupBy(
  nodes: readonly Node[],
  distinct: boolean,
  bind: (node: Node) => Expression,
): GroupBy {
  const keys: Expression[] = [];
  const positions = (node: Node): number[] =>
    bodyOf(node, 'RowExpr')?.args?.flatMap(positions) ??
    [comparable(bind(node), 'equality')].map((key) => {
      const known = keys.findIndex((each) => sameExpression(each, key));
      return known < 0 ? keys.push(key) - 1 : known;
    });
  const setsOf = (node: Node): Sets => {
    const { kind, content = [] } = bodyOf(node, 'GroupingSet') ?? {};
    if (kind === undefined) return [positions(node)];
    if (kind === 'GROUPING_SET_SETS') return content.flatMap(setsOf);
    const parts = content.map(positions);
    if (kind === 'GROUPING_SET_CUBE') return parts.map((part): Sets => [part, []]).reduce(product, [[]]);
    return Array.from({ length: parts.length + 1 }, (_, dropped) =>
      parts.slice(0, parts.length - dropped).flat(),
    );
  };
  const sets = nodes.map(setsOf).reduce(product, [[]]);
  const different = [...new Map(sets.map((set) => [set.join(), set])).values()];
  if (!distinct && different.length < sets.length)
    throw unsupported('a grouping set that is repeated', { hint: 'Write GROUP BY DISTINCT.' });
  return { keys, sets: different };
}

/**
 * SQLite's rule for an ungrouped column: it comes from any row of the group, or from the row that has the query's
 * only min or max.
 */
export function fromAnyRow(column: Expression, { aggregates }: Collected): Expression {
  const [only, other] = aggregates.filter(({ call }) => ['min', 'max'].includes(call.function.name));
  const extreme = other ? undefined : only?.call;
  const order = (extreme?.args ?? []).map((expression) => ({
    expression,
    descending: extreme?.function.name === 'max',
    nullsFirst: false,
  }));
  const { call, type } = builtInAggregate('array_agg', column);
  const known = aggregates.find((each) => identityOf(each.call) === identityOf({ ...call, order }));
  const values = known ?? { column: newColumn('values', type), call: { ...call, order } };
  if (!known) aggregates.push(values);
  return builtIn('nirv_subscript', reference(values.column), constant(1, INT4));
}

/** The aggregate node of one SELECT, built up as the expressions above it are checked. */
export class Grouping {
  private readonly keys: Assignment[];
  private readonly sets?: number[][];
  private readonly inputs;

  constructor(
    private readonly input: Plan,
    { keys, sets }: GroupBy,
    private readonly relations: readonly Relation[],
    /** Gives the value of an ungrouped column, in a dialect that allows one. */
    private readonly bare?: (column: Expression) => Expression,
  ) {
    this.inputs = outputColumns(input);
    this.sets = sets.length > 1 ? sets.map((set) => [...set]) : undefined;
    const isOwn = (key: Expression): boolean =>
      key.kind === 'column' && this.inputs.some(({ id }) => id === key.column.id);
    this.keys = keys.map((expression) =>
      expression.kind === 'column' && isOwn(expression) && !this.sets
        ? passThrough(expression.column)
        : { column: newColumn('key', expression.type), expression },
    );
  }

  /** Rewrites an expression over the input's columns to one over the grouping keys. */
  readonly lift = (expression: Expression): Expression => {
    const key = this.keys.find((each) => sameExpression(each.expression, expression));
    // A constant stays a constant, unless it is a key that some grouping set turns to NULL.
    if (key && (expression.kind !== 'constant' || this.sets)) return reference(key.column);
    if (expression.kind === 'column')
      return this.inputs.some(({ id }) => id === expression.column.id)
        ? this.dependent(expression)
        : expression;
    const lifted = mapOperands(expression, this.lift);
    if (!('plan' in lifted)) return lifted;
    const read = this.inputs.filter(({ id }) => columnsIn({ ...lifted, kind: 'exists' }).has(id));
    return substitute(
      lifted,
      read.map((column) => ({ column, expression: this.lift(reference(column)) })),
    );
  };

  plan(calls: readonly Aggregation[]): Plan {
    const [input, aggregates] = withSubqueriesBelow(this.input, calls);
    const isKey = (arg: Expression): boolean =>
      this.keys.some(({ expression }) => sameExpression(expression, arg));
    if (aggregates.some(({ call }) => call.function.name === 'grouping' && !call.args.every(isKey))) {
      throw new NirvError(
        SqlState.groupingError,
        'arguments to GROUPING must be grouping expressions of the associated query level',
      );
    }
    if (this.sets) return { kind: 'aggregate', input, keys: this.keys, aggregates, sets: this.sets };
    // With one set no key is ever left out, so GROUPING is 0.
    const zeros = aggregates.filter(({ call }) => call.function.name === 'grouping');
    const plan: Plan = {
      kind: 'aggregate',
      input,
      keys: this.keys,
      aggregates: aggregates.filter((each) => !zeros.includes(each)),
    };
    return project(plan, [
      ...outputColumns(plan).map(passThrough),
      ...zeros.map(({ column }) => ({ column, expression: constant(0, column.type) })),
    ]);
  }

  /** A column that is no key may still be shown if its table's primary key is in every set. It then becomes a key too. */
  private dependent(expression: Expression & { kind: 'column' }): Expression {
    const holds = (relation: Relation): boolean =>
      relation.name !== undefined &&
      relation.columns.some((each) => sameExpression(each.expression, expression));
    const relation = this.relations.find(holds);
    const inEverySet = (part: Expression): boolean => {
      const position = this.keys.findIndex((key) => sameExpression(key.expression, part));
      return position >= 0 && (this.sets ?? []).every((set) => set.includes(position));
    };
    if (!relation?.key?.every(inEverySet)) {
      if (this.bare) return this.bare(expression);
      const name = [relation?.name, expression.column.name].filter(Boolean).join('.');
      throw new NirvError(
        SqlState.groupingError,
        `column "${name}" must appear in the GROUP BY clause or be used in an aggregate function`,
      );
    }
    for (const set of this.sets ?? []) set.push(this.keys.length);
    // json cannot be grouped by, but its text can.
    const key =
      expression.type.kind === 'json'
        ? { column: newColumn('key', TEXT), expression: convert(expression, TEXT) }
        : passThrough(expression.column);
    this.keys.push(key);
    return convert(reference(key.column), expression.type);
  }
}
