/** Writing a value that SQL uses in several places, so that nesting does not multiply the text. */
import { present } from '../errors.js';
import { isConstant, newColumn, reference } from '../plan/expression.js';
import { sameExpression } from '../plan/identity.js';
import type { Assignment, Column, Expression, ExpressionOf } from '../plan/nodes.js';
import { columnsIn, hasSubquery, isVolatile, mapOperands } from '../plan/traverse.js';
import { uncast, writeOperator } from './comparisons.js';
import { bare, type ExpressionWriter } from './context.js';

/** An operand longer than this is computed once where the dialect can, rather than repeated. */
const SHORT_OPERAND = 400;
/** A dialect that cannot compute a value once is given this many characters of copies, and no more. */
const MOST_COPIED = 4000;
/** A `let` whose copies come to fewer characters is plain arithmetic, which costs less than sharing it would. */
const NOT_WORTH_SHARING = 60;

/** Writes operands for a rendering that may use each more than once. */
export function writeUsing(
  writer: ExpressionWriter,
  operands: readonly Expression[],
  body: (sql: readonly string[]) => string,
): string {
  for (const { type } of operands) writer.checkType(type);
  const sql = operands.map((operand) => writer.write(operand));
  const costly = (index: number, limit: number): boolean =>
    isVolatile(present(operands[index])) ||
    (operands[index]?.kind !== 'constant' && present(sql[index]).length > limit);
  if (!sql.some((_, index) => costly(index, SHORT_OPERAND))) return body(sql);
  const trial = body(sql.map((_, index) => `\0${index}\0`));
  const repeats = (limit: number): boolean =>
    sql.some((_, index) => costly(index, limit) && trial.split(`\0${index}\0`).length > 2);
  const { dialect } = writer.context;
  if (dialect.share && repeats(SHORT_OPERAND)) {
    const shared = sql.filter((_, index) => operands[index]?.kind !== 'constant');
    return dialect.share(shared, (names) => {
      const left = [...names];
      return body(
        sql.map((each, index) => (operands[index]?.kind === 'constant' ? each : present(left.shift()))),
      );
    });
  }
  return repeats(MOST_COPIED) ? writer.refuse('so deep an expression') : body(sql);
}

/**
 * The body of a `let` with a new column in the place of each subquery and each column from outside it. In DuckDB a
 * shared value's body is a lambda, which can hold no subquery, and fails to find columns in a correlated query.
 */
function closed({ column, body }: ExpressionOf<'let'>): { body: Expression; inputs: Assignment[] } {
  const inputs: Assignment[] = [];
  const outside = columnsIn(body);
  const visit = (node: Expression): Expression => {
    const isInput =
      node.kind === 'column' ? node.column.id !== column.id && outside.has(node.column.id) : 'plan' in node;
    if (!isInput) return mapOperands(node, visit);
    let input = inputs.find(({ expression }) => node.kind === 'column' && sameExpression(expression, node));
    if (!input) inputs.push((input = { column: newColumn('input', node.type), expression: node }));
    return reference(input.column);
  };
  return { body: visit(body), inputs };
}

/**
 * Writes a `let`. Its body is written first, with a mark for each use of the value. The number of marks decides
 * whether the value is copied or shared.
 */
export function writeLet(writer: ExpressionWriter, node: ExpressionOf<'let'>): string {
  const { dialect } = writer.context;
  const { body, inputs } = dialect.share ? closed(node) : { body: node.body, inputs: [] };
  const values = [{ column: node.column, expression: node.value }, ...inputs];
  const markOf = ({ id }: Column): string => `\0v${id}\0`;
  const slots = new Map(values.map(({ column }) => [column.id, { sql: markOf(column) }]));
  const marked = writer.within(slots).write(body);
  const filled = (sql: readonly string[]): string =>
    values.reduce((text, { column }, index) => text.split(markOf(column)).join(sql[index]), marked);

  const sql = values.map(({ expression }) => writer.write(expression));
  const { length } = present(sql[0]);
  const copied = length * Math.max(0, marked.split(markOf(node.column)).length - 2);
  if (dialect.share) {
    const isCostly = hasSubquery(node) || isVolatile(node.value) || copied > NOT_WORTH_SHARING;
    return isCostly ? dialect.share(sql, filled) : filled(sql);
  }
  if (copied > 0 && isVolatile(node.value)) return writer.refuse('a volatile value');
  return length <= SHORT_OPERAND || copied <= MOST_COPIED
    ? filled(sql)
    : writer.refuse('so deep an expression');
}

/** A CASE that only compares one column or shared value, as `CASE x WHEN …` or `NULLIF`, which name the value once. */
export function writeShortCase(writer: ExpressionWriter, node: ExpressionOf<'case'>): string | undefined {
  const tests = node.branches.flatMap(({ when, then }) =>
    when.kind === 'compare' && when.operator === '='
      ? [{ left: uncast(writer, when.left), right: uncast(writer, when.right), then }]
      : [],
  );
  const [first] = tests;
  const isColumn = (each: Expression): boolean =>
    each.kind === 'cast' ? isColumn(each.operand) : each.kind === 'column';
  if (!first || tests.length < node.branches.length || !isColumn(first.left)) return undefined;
  if (writeOperator(writer, '=', first.left.type) !== '=') return undefined;
  const key = (each: Expression): string => bare(writer.key(each, 'equality'));
  if (tests.length === 1) {
    const isNullIf =
      isConstant(first.then, null) &&
      sameExpression(first.left, node.otherwise) &&
      node.type.kind !== 'varchar';
    return isNullIf && writer.context.has('nullif')
      ? `NULLIF(${key(first.left)}, ${key(first.right)})`
      : undefined;
  }
  if (!writer.context.has('simple case') || !tests.every(({ left }) => sameExpression(left, first.left)))
    return undefined;
  const arms = tests.map(({ right, then }) => `WHEN ${key(right)} THEN ${bare(writer.write(then))}`);
  return `CASE ${key(first.left)} ${arms.join(' ')} ELSE ${bare(writer.write(node.otherwise))} END`;
}
