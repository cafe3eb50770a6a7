/** Which plans come down to requests: a scan under equality tests, choices of columns and a limit. */
import { present } from '../../sql/errors.js';
import { conjuncts, disjuncts } from '../../sql/plan/expression.js';
import type { Column, Expression, Plan } from '../../sql/plan/nodes.js';
import { typeName } from '../../sql/types/sql-type.js';
import type { Value } from '../../sql/values/value.js';
import type { Lookup } from './build-request.js';
import { argumentFor, hasOneSpelling } from './lookups.js';
import type { RestColumn, RestTable } from './rest-table.js';
import { isTrusted } from './row-decoder.js';

export interface Reading {
  readonly table: RestTable;
  /** By the id of the plan's column, in its order. */
  readonly outputs: readonly (readonly [id: number, source: RestColumn | { readonly constant: Value }])[];
  readonly wanted: Lookup;
  /** The wanted columns whose values are join keys. */
  readonly shipped: readonly string[];
  readonly exact: boolean;
  readonly limit?: { readonly offset: number; readonly count: number };
}

interface Equality {
  readonly column: Column;
  readonly values: readonly Value[];
}

/** The reading, or the reason that there is none. */
export function acceptPlan(plan: Plan): Reading | string {
  if (plan.kind === 'scan') {
    const outputs = plan.columns.map(({ column, source }) => [column.id, source] as const);
    return { table: plan.table as RestTable, outputs, wanted: new Map(), shipped: [], exact: true };
  }
  if (plan.kind !== 'filter' && plan.kind !== 'project' && plan.kind !== 'limit')
    return 'a REST source takes only equality filters and limits';
  const input = acceptPlan(plan.input);
  if (typeof input === 'string') return input;
  if (plan.kind === 'project') {
    const outputs = plan.items.flatMap(({ column, expression }): Reading['outputs'] => {
      if (expression.kind === 'constant') return [[column.id, { constant: expression.value }]];
      return expression.kind === 'column' ? [[column.id, sourceOf(input, expression.column)]] : [];
    });
    return outputs.length === plan.items.length ? { ...input, outputs } : 'a REST source computes nothing';
  }
  if (input.limit) return 'it follows a limit';
  if (plan.kind === 'limit') {
    const limit = { offset: Number(plan.offset), count: Number(plan.count ?? Infinity) };
    return input.exact ? { ...input, limit } : 'a filter is not declared exact';
  }
  return conjuncts(plan.condition).reduce<Reading | string>(
    (reading, condition) => (typeof reading === 'string' ? reading : narrow(reading, condition)),
    input,
  );
}

function sourceOf({ outputs }: Reading, column: Column): Reading['outputs'][number][1] {
  return present(outputs.find(([id]) => id === column.id))[1];
}

function narrow(reading: Reading, condition: Expression): Reading | string {
  const test = equalityIn(condition);
  const column = test && sourceOf(reading, test.column);
  if (!test || !column || 'constant' in column) return 'only = and IN on a mapped column are sent';
  const { name, type } = column;
  if (!column.indexed) return `"${name}" is not mapped to a parameter`;
  if (!hasOneSpelling(type)) return `a ${typeName(type)} value has several spellings`;
  const asked = test.values.flatMap((value) => (value === null ? [] : [argumentFor(value, type)]));
  const byText = new Map(asked.map((each) => [each.text, each]));
  const values = reading.wanted.get(name)?.filter(({ text }) => byText.has(text)) ?? [...byText.values()];
  const wanted = new Map(reading.wanted).set(name, values);
  const shipped = condition.kind === 'in' && condition.shipped ? [...reading.shipped, name] : reading.shipped;
  return { ...reading, wanted, shipped, exact: reading.exact && isTrusted(reading.table, name) };
}

function among(operand: Expression, values: readonly Value[]): Equality | undefined {
  if (operand.kind === 'cast' && operand.type.kind === 'text' && operand.operand.type.kind === 'varchar')
    return among(operand.operand, values);
  return operand.kind === 'column' ? { column: operand.column, values } : undefined;
}

function equalityIn(condition: Expression): Equality | undefined {
  switch (condition.kind) {
    case 'column':
      return among(condition, [true]);
    case 'not':
      return among(condition.operand, [false]);
    case 'in':
      return among(condition.operand, condition.values);
    case 'compare': {
      const { operator, left, right } = condition;
      if (operator !== '=') return undefined;
      if (right.kind === 'constant') return among(left, [right.value]);
      return left.kind === 'constant' ? among(right, [left.value]) : undefined;
    }
    case 'or': {
      const tests = disjuncts(condition).map(equalityIn);
      const [first] = tests;
      if (!first || tests.some((test) => test?.column.id !== first.column.id)) return undefined;
      return { column: first.column, values: tests.flatMap((test) => test?.values ?? []) };
    }
    default:
      return undefined;
  }
}
