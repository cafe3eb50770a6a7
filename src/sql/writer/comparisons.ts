/** Comparisons and lists as SQL, written so that the source's indexes still serve. */
import { MIRRORED } from '../plan/expression.js';
import type { Expression, ExpressionOf } from '../plan/nodes.js';
import { keepsValue, numericTypeOf } from '../types/casts.js';
import { INT4, isInteger, type SqlType } from '../types/sql-type.js';
import { trimScale } from '../values/decimal.js';
import { fitsInteger } from '../values/integer.js';
import type { Value } from '../values/value.js';
import { bare, chain, type ExpressionWriter, type Slot } from './context.js';
import type { Counterpart } from './dialect.js';

type Stored = NonNullable<Slot['stored']>;

export function writeOperator({ context }: ExpressionWriter, operator: string, type: SqlType): string {
  return context.dialect.comparison?.(operator, type) ?? operator;
}

/** Drops a cast that was only there to give both sides of a comparison one type. */
export function uncast(writer: ExpressionWriter, node: Expression): Expression {
  const { context } = writer;
  if (node.kind === 'cast' && node.operand.type.kind === 'varchar' && node.type.kind === 'text')
    return node.operand;
  if (!context.has('mixed comparison')) return node;
  if (node.kind === 'cast' && keepsValue(node.operand.type, node.type)) {
    const stays = context.dialect.comparesOnlyAfterCast?.(node.operand.type, node.type);
    return stays ? node : uncast(writer, node.operand);
  }
  if (node.kind !== 'constant' || !isInteger(node.type) || node.value === null) return node;
  const value = BigInt(node.value as number | bigint);
  return fitsInteger(value, 'int4') ? { kind: 'constant', type: INT4, value: Number(value) } : node;
}

/**
 * One side of a comparison, without its cast. The cast stays if the database would otherwise round the other side to
 * look it up in an index.
 */
export function compared(writer: ExpressionWriter, side: Expression, test: Expression): Expression {
  const { dialect } = writer.context;
  const plain = uncast(writer, side);
  if (!dialect.altersKey || plain.kind !== 'column' || side.type.kind !== 'numeric') return plain;
  const alters = (value: Value): boolean =>
    typeof value === 'string' &&
    dialect.altersKey?.(plain.type, numericTypeOf(trimScale(value)), { isConstant: true }) === true;
  if (test.kind === 'in') return test.values.some(alters) ? side : plain;
  if (test.kind !== 'compare' || !['=', 'is not distinct from'].includes(test.operator)) return plain;
  const other = uncast(writer, side === test.left ? test.right : test.left);
  if (other.kind === 'constant') return alters(other.value) ? side : plain;
  const from = { source: writer.slot(other)?.stored?.source, isConstant: false };
  return dialect.altersKey(plain.type, other.type, from) ? side : plain;
}

export function writeComparison(writer: ExpressionWriter, node: ExpressionOf<'compare'>): string {
  const purpose = ['=', '<>', 'is not distinct from'].includes(node.operator) ? 'equality' : 'order';
  const key = (side: Expression): string => writer.key(compared(writer, side, node), purpose);
  const operator =
    node.operator === 'is not distinct from' ? writer.context.dialect.notDistinct : node.operator;
  return `(${key(node.left)} ${writeOperator(writer, operator, node.left.type)} ${key(node.right)})`;
}

export function writeMembership(
  writer: ExpressionWriter,
  node: ExpressionOf<'in'>,
  sql = writer.key(compared(writer, node.operand, node), 'equality'),
): string {
  const [{ dialect, bind }, { operand, values, shipped }] = [writer.context, node];
  if (shipped && operand.type.kind === 'array') writer.refuse('a list of arrays');
  if (shipped) return dialect.membership(sql, operand.type, values, bind);
  const keys = values.map((value) => {
    const item = uncast(writer, { kind: 'constant', type: operand.type, value });
    return bare(dialect.key(writer.write(item), item.type, 'equality'));
  });
  return `(${sql} ${writeOperator(writer, 'IN', operand.type)} (${keys.join(', ')}))`;
}

/**
 * Writes a condition for a place such as WHERE, where NULL counts as FALSE. If a test wraps its column, so that no
 * index applies, a looser test of the bare column is added.
 */
export function writeCondition(writer: ExpressionWriter, node: Expression): string {
  if (node.kind === 'or' || node.kind === 'and') {
    const terms = node.args.map((arg) => writeCondition(writer, arg));
    return `(${chain(terms, node.kind.toUpperCase())})`;
  }
  const exact = writer.write(node);
  const loose = prefilter(writer, node) ?? roughTest(writer, node);
  return loose === undefined || loose === exact ? exact : `(${bare(loose)} AND ${bare(exact)})`;
}

/** The same test on the bare column, where the dialect says that it loses no rows. */
export function prefilter(writer: ExpressionWriter, node: Expression): string | undefined {
  const { dialect } = writer.context;
  const storedIn = (side: Expression): Stored | undefined =>
    writer.slot(compared(writer, side, node))?.stored;
  const bareKey = ({ sql, source }: Stored): string => dialect.key(sql, source.type, 'equality');
  const keyOf = (side: Expression): string => writer.key(uncast(writer, side), 'equality');
  if (node.kind === 'in') {
    const stored = storedIn(node.operand);
    if (!stored || !dialect.prefilters(stored.source, '=', node)) return undefined;
    return bareKey(stored) === keyOf(node.operand)
      ? undefined
      : writeMembership(writer, node, bareKey(stored));
  }
  if (node.kind !== 'compare' || node.operator === 'is not distinct from' || node.operator === '<>')
    return undefined;
  const [stored, other] = [storedIn(node.left), storedIn(node.right)];
  if (!stored)
    return (
      other &&
      prefilter(writer, { ...node, operator: MIRRORED[node.operator], left: node.right, right: node.left })
    );
  const counterpart: Counterpart | undefined =
    node.right.kind === 'constant'
      ? { values: [node.right.value] }
      : writer.slot(uncast(writer, node.right))?.placeholder
        ? { values: [] }
        : other && { column: other.source };
  if (!counterpart || !dialect.prefilters(stored.source, node.operator, counterpart)) return undefined;
  return `(${bareKey(stored)} ${node.operator} ${other ? bareKey(other) : keyOf(node.right)})`;
}

/** A wider test of the bare column against constants, for a column whose values are changed as they are read. */
function roughTest(writer: ExpressionWriter, node: Expression): string | undefined {
  const test = (side: Expression, operator: string, values: readonly Value[]): string | undefined => {
    const stored = writer.slot(side)?.stored;
    return stored && writer.context.dialect.roughTest?.(stored.sql, stored.source, operator, values);
  };
  if (node.kind === 'in') return test(node.operand, '=', node.values);
  if (node.kind !== 'compare' || node.operator === 'is not distinct from' || node.operator === '<>')
    return undefined;
  if (node.left.kind === 'constant') return test(node.right, MIRRORED[node.operator], [node.left.value]);
  return node.right.kind === 'constant' ? test(node.left, node.operator, [node.right.value]) : undefined;
}
