/** Guesses at sizes, from the sources' statistics. They choose between right plans, and never decide an answer. */
import { constantText } from '../../sql/functions/definition.js';
import { conjuncts, reference } from '../../sql/plan/expression.js';
import type { Expression, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { outputColumns, outputIds } from '../../sql/plan/plan.js';
import type { TableColumn } from '../../sql/plan/table.js';
import { columnsIn, inputsOf, nodesOf, remembered } from '../../sql/plan/traverse.js';
import { equalitySides, unwidened } from './properties.js';

/**
 * The size assumed for a table with no estimate, such as a view. It is large enough that the planner tries to narrow
 * it.
 */
const UNKNOWN_TABLE_ROWS = 100_000;
const UNKNOWN_DISTINCT_VALUES = 200;
const PARTS_OF_TIME: Readonly<Record<string, number>> = {
  year: 30,
  quarter: 120,
  month: 360,
  week: 1500,
  day: 10_000,
  hour: 24,
  dow: 7,
};

interface Origin {
  readonly scan: PlanOf<'scan'>;
  readonly source: TableColumn;
}

/** The table column that an expression shows unchanged. */
export function originOf(plan: Plan, given: Expression): Origin | undefined {
  const expression = unwidened(given);
  if (expression.kind !== 'column') return undefined;
  const { id } = expression.column;
  if (plan.kind === 'fragment') return originOf(plan.plan, expression);
  if (plan.kind === 'scan') {
    const source = plan.columns.find(({ column }) => column.id === id)?.source;
    return source && { scan: plan, source };
  }
  const items = plan.kind === 'project' ? plan.items : plan.kind === 'aggregate' ? plan.keys : undefined;
  const item = items?.find(({ column }) => column.id === id);
  const inner = item?.expression ?? expression;
  const input = inputsOf(plan).find((each) => item ?? outputIds(each).has(id));
  return input && originOf(input, inner);
}

function isPrimaryKey({ scan: { table }, source }: Origin): boolean {
  return table.primaryKey?.length === 1 && table.primaryKey[0] === source.name;
}

/** How many different values an expression has in the whole of its tables. Undefined when nothing says. */
export function domainSize(plan: Plan, given: Expression): number | undefined {
  const expression = unwidened(given);
  if (expression.type.kind === 'bool') return 2;
  const origin = originOf(plan, expression);
  if (origin) return isPrimaryKey(origin) ? estimateRows(origin.scan) : origin.source.distinctValues;
  if (expression.kind === 'column') {
    const item = nodesOf(plan)
      .flatMap((node) => (node.kind === 'project' ? node.items : []))
      .find(({ column }) => column.id === expression.column.id);
    return item && item.expression.kind !== 'column'
      ? domainSize(plan.kind === 'project' ? plan.input : plan, item.expression)
      : undefined;
  }
  const part =
    expression.kind === 'call' && /^(extract|date_trunc)$/.test(expression.function.name)
      ? PARTS_OF_TIME[constantText(expression.args[0]) ?? '']
      : undefined;
  const sizes = outputColumns(plan)
    .filter(({ id }) => columnsIn(expression).has(id))
    .map((column) => domainSize(plan, reference(column)));
  const product = sizes.reduce(
    (all, size) => (all === undefined || size === undefined ? undefined : all * size),
    1,
  );
  return part === undefined ? product : Math.min(part, product ?? part);
}

export function estimateGroups(
  plan: Plan,
  keys: readonly Expression[],
  unknown = UNKNOWN_DISTINCT_VALUES,
): number {
  const rows = estimateRows(plan);
  const origins = keys.map((key) => originOf(plan, key));
  // A column adds no combinations if its table's primary key is also among the keys.
  const decided = (index: number): boolean =>
    origins.some(
      (other, at) => at !== index && other && other.scan === origins[index]?.scan && isPrimaryKey(other),
    );
  const combinations = keys.reduce(
    (all, key, index) => all * (decided(index) ? 1 : (domainSize(plan, key) ?? unknown)),
    1,
  );
  // The expected number of different values in `rows` random draws. A unique key is not random: it has one value for
  // each row.
  const drawn = combinations * -Math.expm1(-rows / combinations);
  return Math.max(1, combinations >= tableRows(plan) ? rows : drawn);
}

function selectivity(condition: Expression, input: Plan): number {
  const perValue = (operand: Expression): number =>
    1 / Math.max(1, domainSize(input, operand) ?? UNKNOWN_DISTINCT_VALUES / 10);
  switch (condition.kind) {
    case 'constant':
      return condition.value === true ? 1 : 0;
    case 'and':
      return condition.args.reduce((all, arg) => all * selectivity(arg, input), 1);
    case 'or':
      return 1 - condition.args.reduce((none, arg) => none * (1 - selectivity(arg, input)), 1);
    case 'not':
      return 1 - selectivity(condition.operand, input);
    case 'in':
      return Math.min(1, condition.values.length * perValue(condition.operand));
    case 'compare': {
      const own =
        columnsIn(condition.left).size > 0 &&
        [...columnsIn(condition.left)].some((id) => outputIds(input).has(id));
      const equal = perValue(own ? condition.left : condition.right);
      return condition.operator === '<>'
        ? 1 - equal
        : condition.operator.includes('<') || condition.operator.includes('>')
          ? 1 / 3
          : equal;
    }
    case 'is-null':
    case 'call':
      return 0.1;
    default:
      return 0.5;
  }
}

function joinRows(plan: PlanOf<'join'>): number {
  const [left, right] = [estimateRows(plan.left), estimateRows(plan.right)];
  if (plan.type === 'semi' || plan.type === 'anti') return left / 2;
  const [leftIds, rightIds] = [outputIds(plan.left), outputIds(plan.right)];
  let [matches, others] = [1, 1];
  for (const condition of conjuncts(plan.condition)) {
    const [a, b] = equalitySides(condition, leftIds, rightIds) ?? [];
    // With nothing known, a join is taken to follow a foreign key into the smaller table.
    const guess = Math.min(tableRows(plan.left), tableRows(plan.right));
    if (a && b) matches *= Math.max(domainSize(plan.left, a) ?? guess, domainSize(plan.right, b) ?? guess, 1);
    else others /= 3;
  }
  const pairs =
    ((left * right) / Math.min(matches, Math.max(tableRows(plan.left), tableRows(plan.right)))) * others;
  return plan.type === 'inner' ? pairs : Math.max(pairs, left, plan.type === 'full' ? right : 0);
}

function rowsOf(plan: Plan): number {
  switch (plan.kind) {
    case 'scan':
      return plan.table.estimatedRows ?? UNKNOWN_TABLE_ROWS;
    case 'values':
      return plan.rows.length;
    case 'filter':
      return estimateRows(plan.input) * selectivity(plan.condition, plan.input);
    case 'project':
    case 'window':
    case 'sort':
    case 'with':
      return estimateRows(plan.input);
    case 'join':
      return joinRows(plan);
    case 'aggregate':
      return plan.keys.length === 0
        ? 1
        : estimateGroups(
            plan.input,
            plan.keys.map(({ expression }) => expression),
          );
    case 'unnest':
      return estimateRows(plan.input) * 10;
    case 'limit':
      return Math.min(estimateRows(plan.input), Number(plan.count ?? Infinity));
    case 'union':
      return plan.inputs.reduce((sum, input) => sum + estimateRows(input), 0);
    case 'recursive':
    case 'cte':
      return 1000;
    case 'fragment':
      return estimateRows(plan.plan);
  }
}

export const estimateRows = remembered((plan: Plan): number => Math.max(1, rowsOf(plan)));

/**
 * The rows of the largest table that a plan reads. Unlike `estimateRows`, it does not depend on guesses about
 * filters.
 */
export const tableRows = remembered((plan: Plan): number => {
  if (plan.kind === 'fragment') return tableRows(plan.plan);
  const inputs = inputsOf(plan);
  return inputs.length === 0 ? estimateRows(plan) : Math.max(...inputs.map(tableRows));
});

/** A join may give this many times the rows of its inputs and still be left to their source. */
const TOLERATED_GROWTH = 1.5;
/** So few rows that no effort to avoid moving them would pay. */
export const FEW_ROWS = 1000;

/** Whether fetching a plan's inputs would move fewer rows than fetching its result. */
export function multipliesRows(plan: Plan): boolean {
  if (plan.kind === 'project' || plan.kind === 'filter' || plan.kind === 'window')
    return multipliesRows(plan.input);
  if (plan.kind !== 'join' || plan.type === 'semi' || plan.type === 'anti') return plan.kind === 'unnest';
  const inputs = estimateRows(plan.left) + estimateRows(plan.right);
  const unrelated =
    conjuncts(plan.condition).length === 0 && Math.min(estimateRows(plan.left), estimateRows(plan.right)) > 1;
  return unrelated || estimateRows(plan) > Math.max(FEW_ROWS, inputs * TOLERATED_GROWTH);
}

/** A lookup finds at most about this many rows for a value. */
const ROWS_A_LOOKUP = 10;

/**
 * Whether a plan picks rows by a column that is almost unique. The source can then use one prepared plan for every
 * value.
 */
export function isLookup(plan: Plan, isValue: (expression: Expression) => boolean): boolean {
  return nodesOf(plan).some(
    (node) =>
      node.kind === 'filter' &&
      conjuncts(node.condition).some((each) => {
        if (each.kind !== 'compare' || each.operator !== '=') return false;
        const key = isValue(each.right) ? each.left : isValue(each.left) ? each.right : undefined;
        const origin = key && originOf(node.input, key);
        return (
          origin?.source.indexed &&
          estimateRows(origin.scan) <= (origin.source.distinctValues ?? 1) * ROWS_A_LOOKUP
        );
      }),
  );
}

/** Whether grouping at a source saves enough rows to be worth its work there. */
export function shrinks(plan: PlanOf<'aggregate'>): boolean {
  return tableRows(plan) > FEW_ROWS && estimateRows(plan) <= estimateRows(plan.input) / 2;
}

/** The estimated rows of all the tables that a plan scans. A table with no estimate counts as empty. */
export function rowsRead(plan: Plan): number {
  return nodesOf(plan).reduce(
    (sum, node) => sum + (node.kind === 'scan' ? (node.table.estimatedRows ?? 0) : 0),
    0,
  );
}
