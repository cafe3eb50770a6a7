/** OVER clauses and sort keys. */
import type { Node, WindowDef } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { evaluateConstant } from '../../../sql/plan/evaluate.js';
import { constant } from '../../../sql/plan/expression.js';
import type { Expression, Frame, FrameBound, SortKey, Window } from '../../../sql/plan/nodes.js';
import {
  category,
  FLOAT8,
  INT8,
  INTERVAL,
  isFloat,
  isInteger,
  isNumber,
  TIMESTAMP,
  typeName,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { formatValue } from '../../../sql/values/text.js';
import { bodyOf, FRAME, locationOf, namesOf } from '../../parser/statement.js';
import { comparable, convert, toKind } from './coercion.js';
import { at, inClause, type Environment } from './environment.js';
import { bindExpression } from './nested.js';
import { forComparison } from './unify.js';

export function bindSortKeys(
  nodes: readonly Node[] | undefined,
  bind: (node: Node) => Expression,
  env: Environment,
): SortKey[] {
  return (nodes ?? []).map((each) => {
    const { node, sortby_dir: direction, sortby_nulls: nulls, useOp } = present(bodyOf(each, 'SortBy'));
    const operator = namesOf(useOp).at(-1) ?? '<';
    if (operator !== '<' && operator !== '>') throw unsupported(`ORDER BY … USING ${operator}`);
    const descending = direction === 'SORTBY_DESC' || operator === '>';
    const expression = at(env, locationOf(present(node)), () => comparable(bind(present(node)), 'ordering'));
    return {
      expression,
      descending,
      nullsFirst: nulls === 'SORTBY_NULLS_FIRST' || (descending && nulls !== 'SORTBY_NULLS_LAST'),
    };
  });
}

function flagged<K extends string>(bits: Readonly<Record<K, number>>, options: number): K | undefined {
  return (Object.keys(bits) as K[]).find((name) => options & bits[name]);
}

/** The key in a type that an offset can be added to without overflow, and the offset's type. */
function rangeKey({ expression }: SortKey, zone: string): [Expression, SqlType] {
  const { type } = expression;
  if (isInteger(type)) return [convert(expression, INT8), INT8];
  if (isNumber(type)) return isFloat(type) ? [convert(expression, FLOAT8), FLOAT8] : [expression, type];
  if (type.kind === 'timestamptz' && zone !== 'UTC')
    throw unsupported('a RANGE frame over timestamptz outside UTC');
  if (category(type) === 'datetime' && type.kind !== 'time')
    return [type.kind === 'date' ? convert(expression, TIMESTAMP) : expression, INTERVAL];
  throw unsupported(`RANGE with offset PRECEDING/FOLLOWING for column type ${typeName(type)}`);
}

function bindFrame(
  { frameOptions: options = 0, startOffset, endOffset }: WindowDef,
  window: Window,
  env: Environment,
): Window {
  if (!(options & FRAME.given)) return window;
  const zone = env.context.zone.name;
  const unit: Frame['unit'] = options & FRAME.rows ? 'rows' : options & FRAME.groups ? 'groups' : 'range';
  if (unit === 'groups' && window.order.length === 0)
    throw new NirvError(SqlState.windowingError, 'GROUPS mode requires an ORDER BY clause');
  let [{ order }, type] = [window, INT8];
  if (unit === 'range' && (startOffset || endOffset)) {
    const [key, other] = order;
    if (!key || other)
      throw new NirvError(
        SqlState.windowingError,
        'RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column',
      );
    const [expression, offsetType] = rangeKey(key, zone);
    [order, type] = [[{ ...key, expression }], offsetType];
  }
  const bound = (bits: number, node: Node | undefined): FrameBound => {
    const kind = present(flagged(FRAME.bounds, bits));
    if (kind !== 'preceding' && kind !== 'following') return { kind };
    const given = bindExpression(node, inClause(env, 'a frame offset'));
    if (unit === 'range') forComparison([given, constant(null, type)], '+', env.context);
    if (unit === 'range' && isInteger(type) && isNumber(given.type) && !isInteger(given.type))
      throw unsupported('a fractional RANGE offset over integers');
    const offset = toKind(given, type, zone);
    const value = evaluateConstant(offset);
    if (value === undefined) throw unsupported('a frame offset that is not a constant');
    if (value === null && env.context.parameters)
      throw new NirvError(SqlState.nullValueNotAllowed, 'frame offset must not be null');
    if (value !== null && formatValue(value, offset.type).startsWith('-'))
      throw new NirvError(SqlState.invalidFrameOffset, 'frame offset must not be negative');
    return { kind, offset };
  };
  const frame = {
    unit,
    start: bound(options, startOffset),
    end: bound(options >> 1, endOffset),
    exclude: flagged(FRAME.excludes, options),
  };
  return { ...window, order, frame };
}

export function bindWindow(node: WindowDef, env: Environment): Window {
  const named = (name: string): WindowDef => {
    const found = env.collected?.namedWindows.get(name);
    if (found) return found;
    throw new NirvError(SqlState.undefinedObject, `window "${name}" does not exist`);
  };
  const define = (definition: WindowDef, depth: number): Window => {
    const parent = definition.refname === undefined ? undefined : named(definition.refname);
    if (depth > (env.collected?.namedWindows.size ?? 0))
      throw new NirvError(SqlState.windowingError, 'a window refers to itself');
    const base = parent && define(parent, depth + 1);
    if (
      base &&
      (definition.partitionClause || base.frame || (definition.orderClause && base.order.length > 0))
    ) {
      throw new NirvError(
        SqlState.windowingError,
        `cannot override the PARTITION BY, ORDER BY or frame of window "${present(definition.refname)}"`,
      );
    }
    const partition =
      base?.partition ??
      (definition.partitionClause ?? []).map((key) => comparable(bindExpression(key, env), 'equality'));
    const order = [
      ...(base?.order ?? []),
      ...bindSortKeys(definition.orderClause, (key) => bindExpression(key, env), env),
    ];
    return bindFrame(definition, { partition, order }, env);
  };
  return define(node.name === undefined ? node : named(node.name), 0);
}
