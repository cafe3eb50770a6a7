import { present } from '../../../sql/errors.js';
import { and, conjuncts, isConstant, or, reference } from '../../../sql/plan/expression.js';
import { identityOf, sameExpression } from '../../../sql/plan/identity.js';
import type { Assignment, Expression, Plan, PlanOf } from '../../../sql/plan/nodes.js';
import { filter, outputColumns, outputIds, select } from '../../../sql/plan/plan.js';
import {
  columnsIn,
  hasSubquery,
  isLateral,
  isVolatile,
  mapInputs,
  mapSubqueries,
  nodesOf,
  substitute,
} from '../../../sql/plan/traverse.js';
import { canFail, rejectsNulls, touches, within } from '../properties.js';
import { isLeakproof } from './drop-needless-barriers.js';
import { factsOf, inferAcrossEqualities, inferFromOr } from './infer-filters.js';
import { canInline } from './merge-projections.js';
import { simplifyCondition } from './simplify-conditions.js';

type Conditions = readonly Expression[];

function partition(
  conditions: Conditions,
  test: (condition: Expression) => boolean,
): [Conditions, Conditions] {
  return [conditions.filter(test), conditions.filter((each) => !test(each))];
}

function rewritten(conditions: Conditions, items: readonly Assignment[]): Conditions {
  return conditions.flatMap((each) => conjuncts(simplifyCondition(substitute(each, items))));
}

/** Maps a node's own columns to those of an input that matches them by position, for `substitute`. */
export function byPosition(columns: readonly Assignment['column'][], input: Plan): Assignment[] {
  return outputColumns(input).map((source, index) => ({
    column: present(columns[index]),
    expression: reference(source),
  }));
}

function keep(plan: Plan, conditions: Conditions): Plan {
  const seen = new Set<string>();
  const unique = conditions.filter(
    (each) =>
      isVolatile(each) ||
      (each.kind === 'in' && each.shipped) ||
      (!seen.has(identityOf(each)) && seen.add(identityOf(each))),
  );
  return filter(plan, unique);
}

/** When the conditions would drop all of its NULL-padded rows, a full join becomes a left one, and a left join an inner one. */
function reduced(join: PlanOf<'join'>, conditions: Conditions): PlanOf<'join'> {
  if (join.type !== 'left' && join.type !== 'full') return join;
  const needs = (side: Plan): boolean => conditions.some((each) => rejectsNulls(each, outputIds(side)));
  const [keepsLeft, keepsRight] = [!needs(join.right), join.type === 'full' && !needs(join.left)];
  if (keepsRight) return keepsLeft ? join : { ...join, type: 'left', left: join.right, right: join.left };
  return { ...join, type: keepsLeft ? 'left' : 'inner' };
}

function pushIntoJoin(given: PlanOf<'join'>, incoming: Conditions): Plan {
  const join = reduced(given, incoming);
  const { type, left, right } = join;
  if (type === 'full') return keep(mapInputs(join, pushFilters), incoming);
  const [leftIds, rightIds] = [outputIds(left), outputIds(right)];
  const inner = type === 'inner';
  const mutual = inner || type === 'semi';
  const on = [...conjuncts(join.condition), ...(inner ? incoming : [])];
  const [fromAbove, above] = partition(inner ? [] : incoming, (each) => !touches(each, rightIds));

  const [toLeft, others] = partition(on, (each) => mutual && !touches(each, rightIds) && !isVolatile(each));
  const [toRight, kept] = partition(
    others,
    (each) => touches(each, rightIds) && !touches(each, leftIds) && !isVolatile(each),
  );
  const inferred = inferAcrossEqualities([...on, ...fromAbove, ...factsOf(left), ...factsOf(right)]);
  const implied = (side: Plan, from: Conditions): Conditions =>
    from.flatMap((each) => inferFromOr(each, side));
  const forLeft = [
    ...(mutual ? [...inferred.filter((each) => within(each, leftIds)), ...implied(left, kept)] : []),
    ...implied(left, above),
  ];
  const forRight = [...inferred.filter((each) => within(each, rightIds)), ...implied(right, kept)];

  // A join above drops the rows that its equalities find NULL, which may reduce an outer join below.
  const narrow = (side: Plan, drops: boolean): Plan =>
    drops && side.kind === 'join' && !isLateral(side) ? reduced(side, kept) : side;
  const pushed: Plan = {
    ...join,
    left: push(narrow(left, mutual), [...toLeft, ...fromAbove, ...forLeft]),
    right: push(narrow(right, true), [...toRight, ...forRight]),
    condition: and(kept),
  };
  return keep(pushed, above);
}

/** A CTE need only give the rows that at least one of its readers keeps. */
function pushIntoShared(node: PlanOf<'with'>, conditions: Conditions): Plan {
  const input = push(node.input, conditions);
  const nodes = nodesOf(input);
  const wanted = nodes.flatMap((each) => {
    if (each.kind !== 'cte' || each.name !== node.name) return [];
    const reader = nodes.find((other) => other.kind === 'filter' && other.input === each);
    const own = reader?.kind === 'filter' ? conjuncts(reader.condition) : [];
    const safe = own.filter(
      (test) => within(test, outputIds(each)) && !canFail(test) && !isVolatile(test) && !hasSubquery(test),
    );
    return [and(rewritten(safe, byPosition(each.columns, node.definition)))];
  });
  const definition = push(node.definition, conjuncts(simplifyCondition(or(wanted))));
  return { ...node, definition: select(definition, outputColumns(node.definition)), input };
}

function push(given: Plan, conditions: Conditions): Plan {
  if (conditions.some((each) => isConstant(each, false)) || (given.kind === 'limit' && given.count === 0n)) {
    return { kind: 'values', columns: outputColumns(given), rows: [] };
  }
  const node = mapSubqueries(given, pushFilters);
  const through = (
    input: Plan,
    passes: (condition: Expression) => boolean,
    items: readonly Assignment[] = [],
  ): Plan => {
    const [passed, kept] = partition(conditions, passes);
    return keep(
      mapInputs(node, () => push(input, items.length > 0 ? rewritten(passed, items) : passed)),
      kept,
    );
  };
  switch (node.kind) {
    case 'filter': {
      const [volatile, steady] = partition(conjuncts(node.condition), isVolatile);
      return filter(push(node.input, [...steady, ...conditions]), volatile);
    }
    case 'project':
      return through(node.input, (each) => canInline(node.items, [each]), node.items);
    case 'join':
      return pushIntoJoin(node, conditions);
    case 'aggregate': {
      const results = new Set(node.aggregates.map(({ column }) => column.id));
      const onKeys = (each: Expression): boolean =>
        !node.sets && node.keys.length > 0 && !touches(each, results) && canInline(node.keys, [each]);
      return through(node.input, onKeys, node.keys);
    }
    case 'window': {
      const shared = outputColumns(node).filter((column) =>
        node.functions.every(({ over }) =>
          over.partition.some((key) => sameExpression(key, reference(column))),
        ),
      );
      return through(
        node.input,
        (each) =>
          [...columnsIn(each)].every((id) => shared.some((column) => column.id === id)) && !canFail(each),
      );
    }
    case 'unnest':
      return through(node.input, (each) => within(each, outputIds(node.input)));
    case 'limit':
      return through(
        node.input,
        (each) =>
          node.isBarrier === true && isLeakproof(each) && !hasSubquery(each) && within(each, outputIds(node)),
      );
    case 'sort':
      return through(node.input, () => true);
    case 'union': {
      const [passed, kept] = partition(conditions, (each) => !hasSubquery(each));
      const part = (input: Plan): Plan =>
        select(push(input, rewritten(passed, byPosition(node.columns, input))), outputColumns(input));
      return keep(mapInputs(node, part), kept);
    }
    case 'with':
      return pushIntoShared(node, conditions);
    default:
      return keep(mapInputs(node, pushFilters), conditions);
  }
}

/**
 * Moves each condition as near to its table as it can go, and adds the conditions that follow from it.
 *
 *   Filter o.id = l.order_id and o.id < 9          Join on o.id = l.order_id
 *   └─ Join                                  →     ├─ Filter o.id < 9 ─ orders o
 *      ├─ orders o                                 └─ Filter l.order_id < 9 ─ lines l
 *      └─ lines l
 */
export function pushFilters(plan: Plan): Plan {
  return select(push(plan, []), outputColumns(plan));
}
