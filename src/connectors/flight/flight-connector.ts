import { compare, conjuncts, constant, MIRRORED } from '../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { filter } from '../../sql/plan/plan.js';
import type { Table } from '../../sql/plan/table.js';
import { columnsIn } from '../../sql/plan/traverse.js';
import { isFiniteTimestamp } from '../../sql/values/calendar.js';
import type { Offer } from '../contract.js';
import { SqlConnector } from '../sql/sql-connector.js';
import { NANOSECOND_TIMESTAMP } from './types.js';

/** A comparison of a column with a constant, made a microsecond wider. Undefined for any other test. */
function widened(test: Expression): Expression[] | undefined {
  if (test.kind !== 'compare' || test.operator === '<>' || test.operator === 'is not distinct from')
    return undefined;
  const { operator, left, right } = test;
  if (left.kind !== 'column')
    return right.kind === 'column' ? widened(compare(MIRRORED[operator], right, left)) : undefined;
  if (right.kind !== 'constant' || typeof right.value !== 'bigint' || !isFiniteTimestamp(right.value))
    return undefined;
  return [
    ...(operator.includes('<') ? [] : [compare('>=', left, constant(right.value - 1n, right.type))]),
    ...(operator.includes('>') ? [] : [compare('<=', left, constant(right.value + 1n, right.type))]),
  ];
}

/** A filter that keeps every row that this one does, whether it sees nanoseconds or the rounded values. */
function overNanoseconds(scan: PlanOf<'scan'>, condition: Expression): Plan | undefined {
  const rounded = scan.columns.filter(({ source }) => source.nativeType === NANOSECOND_TIMESTAMP);
  const tests: Expression[] = [];
  for (const test of conjuncts(condition)) {
    const read = columnsIn(test);
    const wider = rounded.some(({ column }) => read.has(column.id)) ? widened(test) : [test];
    if (!wider) return undefined;
    tests.push(...wider);
  }
  const columns = scan.columns.map((each) =>
    rounded.includes(each) ? { ...each, source: { ...each.source, onlyFetched: false } } : each,
  );
  return filter({ ...scan, columns }, tests);
}

/** An unknown server cannot be asked to round nanoseconds as nirv does. It can still narrow a read to a range of time. */
export class FlightConnector extends SqlConnector<Table> {
  override offer(plan: Plan): Offer {
    const exact = super.offer(plan);
    if (exact.answer !== 'no' || plan.kind !== 'filter' || plan.input.kind !== 'scan') return exact;
    const wider = overNanoseconds(plan.input, plan.condition);
    const offer = wider ? super.offer(wider) : exact;
    return offer.answer === 'no' ? offer : { ...offer, answer: 'inexact' };
  }
}
