/**
 * Binds an expression by its kind of syntax node. The simple kinds are bound here, and the rest in files of their
 * own.
 */
import type {
  A_ArrayExpr,
  A_Indirection,
  BooleanTest,
  CaseExpr,
  CollateClause,
  Node,
  NullTest,
  TypeCast,
} from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { fold } from '../../../sql/plan/evaluate.js';
import { and, coalesce, constant, FALSE, isNull, not, or } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { once } from '../../../sql/plan/sharing.js';
import {
  arrayOf,
  INT4,
  isNumber,
  isString,
  typeName,
  UNKNOWN,
  type SqlType,
} from '../../../sql/types/sql-type.js';
import { sharedIn } from '../../parser/shared-syntax.js';
import { bodyOf, describeSyntax, locationOf, namesOf } from '../../parser/statement.js';
import { bindCall, callNamed } from './calls.js';
import { bindCast, bindTypeName, castTo } from './casts.js';
import { convert, resolveUnknown } from './coercion.js';
import { at, type Environment } from './environment.js';
import { bindConstant, bindParameter } from './literals.js';
import { bindColumn, wholeRow } from './names.js';
import { bindCondition, bindExpression, bindRow } from './nested.js';
import { bindOperator } from './operators.js';
import { builtIn } from './overloads.js';
import { bindValueFunction } from './session-functions.js';
import { bindSubquery } from './subqueries.js';
import { comparison, unify } from './unify.js';

/** Use `bindExpression`, which also counts the node and gives an error its position. */
export function bindNode(node: Node, env: Environment): Expression {
  const all = (nodes: readonly Node[] = []): Expression[] => nodes.map((each) => bindExpression(each, env));
  if ('RowExpr' in node || wholeRow(node, env)) {
    throw unsupported('a row as a value', { hint: 'Name its columns, or wrap it in to_jsonb().' });
  }
  const standIn = env.macro ? undefined : env.context.standIn?.(node);
  if (standIn) return standIn;
  if ('A_Const' in node) return bindConstant(node.A_Const, env);
  if ('ColumnRef' in node) return bindColumn(node.ColumnRef, env);
  if ('ParamRef' in node) return bindParameter(node.ParamRef, env);
  if ('Param' in node) return present(env.shared?.get(node.Param.paramid), 'a shared value');
  const shared = sharedIn(node);
  if (shared) {
    return once(bindExpression(shared.value, env), (value) =>
      bindExpression(shared.body, { ...env, shared: new Map(env.shared).set(shared.id, value) }),
    );
  }
  if ('A_Expr' in node) return bindOperator(node.A_Expr, env);
  if ('FuncCall' in node) return bindCall(node.FuncCall, env);
  if ('SubLink' in node) return bindSubquery(node.SubLink, env);
  if ('TypeCast' in node) return bindTypeCast(node.TypeCast, env);
  if ('CaseExpr' in node) return bindCase(node.CaseExpr, env);
  if ('NullTest' in node) return bindNullTest(node.NullTest, env);
  if ('BooleanTest' in node) return bindBooleanTest(node.BooleanTest, env);
  if ('A_ArrayExpr' in node) return bindArray(node.A_ArrayExpr, env);
  if ('A_Indirection' in node) return bindSubscripts(node.A_Indirection, env);
  if ('CollateClause' in node) return bindCollate(node.CollateClause, env);
  if ('SQLValueFunction' in node) return bindValueFunction(node.SQLValueFunction, env.context);
  if ('GroupingFunc' in node) return callNamed('grouping', all(node.GroupingFunc.args), env);
  if ('CoalesceExpr' in node) {
    const [first, ...others] = unify(all(node.CoalesceExpr.args), 'COALESCE', env.context);
    return fold(coalesce(present(first), ...others));
  }
  if ('MinMaxExpr' in node) {
    const name = node.MinMaxExpr.op === 'IS_LEAST' ? 'least' : 'greatest';
    return builtIn(name, ...unify(all(node.MinMaxExpr.args), name.toUpperCase(), env.context));
  }
  if ('BoolExpr' in node) {
    const operator = (node.BoolExpr.boolop ?? 'AND_EXPR').replace('_EXPR', '');
    const args = (node.BoolExpr.args ?? []).map((arg) => bindCondition(arg, env, operator));
    return fold(operator === 'AND' ? and(args) : operator === 'OR' ? or(args) : not(present(args[0])));
  }
  throw unsupported(describeSyntax(node));
}

function bindTypeCast({ arg, typeName: target = {} }: TypeCast, env: Environment): Expression {
  const type = at(env, target.location, () => bindTypeName(target));
  const array = bodyOf(arg, 'A_ArrayExpr');
  if (array && type.kind === 'array') return bindArray(array, env, type.element);
  const operand = bindExpression(arg, env);
  return at(env, arg && operand.type.kind === 'unknown' ? locationOf(arg) : undefined, () =>
    bindCast(operand, target, env.context.zone.name, bodyOf(arg, 'A_Const') !== undefined),
  );
}

function bindCase({ arg, args = [], defresult }: CaseExpr, env: Environment): Expression {
  const inner: Environment = { ...env, clause: { ...env.clause, name: 'CASE', sets: false } };
  const clauses = args.map((each) => present(bodyOf(each, 'CaseWhen')));
  const build = (operand?: Expression): Expression => {
    const conditions = clauses.map(({ expr }) =>
      operand
        ? comparison('=', operand, bindExpression(expr, inner), env.context)
        : bindCondition(expr, inner, 'CASE/WHEN'),
    );
    const fallback = defresult ? bindExpression(defresult, inner) : constant(null, UNKNOWN);
    const [otherwise = fallback, ...results] = unify(
      [fallback, ...clauses.map(({ result }) => bindExpression(result, inner))],
      'CASE',
      env.context,
    );
    const branches = conditions.map((when, index) => ({ when, then: present(results[index]) }));
    return fold({ kind: 'case', type: otherwise.type, branches, otherwise });
  };
  return arg ? once(resolveUnknown(bindExpression(arg, inner)), build) : build();
}

function bindNullTest({ arg, nulltesttype }: NullTest, env: Environment): Expression {
  const values = bindRow(arg, env)?.map(({ expression }) => expression) ?? [bindExpression(arg, env)];
  const tests = values.map((value) => fold(isNull(resolveUnknown(value))));
  return fold(and(nulltesttype === 'IS_NOT_NULL' ? tests.map((test) => fold(not(test))) : tests));
}

function bindBooleanTest({ arg, booltesttype = 'IS_TRUE' }: BooleanTest, env: Environment): Expression {
  const value = bindCondition(arg, env, booltesttype.replaceAll('_', ' '));
  const test = booltesttype.endsWith('UNKNOWN')
    ? isNull(value)
    : coalesce(booltesttype.endsWith('TRUE') ? value : fold(not(value)), FALSE);
  return booltesttype.includes('NOT') ? fold(not(fold(test))) : fold(test);
}

function bindArray({ elements = [] }: A_ArrayExpr, env: Environment, element?: SqlType): Expression {
  const zone = env.context.zone.name;
  const given = elements.map((each) => bindExpression(each, env));
  if (given.some(({ type }) => type.kind === 'array')) throw unsupported('an array with several dimensions');
  const args =
    given.length === 0
      ? []
      : unify(element ? given.map((each) => castTo(each, element, zone)) : given, 'ARRAY', env.context);
  const type = args[0]?.type ?? element;
  if (type) return fold({ kind: 'array', type: arrayOf(type), args });
  throw new NirvError(SqlState.indeterminateDatatype, 'cannot determine type of empty array', {
    hint: 'Cast it, as in ARRAY[]::integer[].',
  });
}

function bindSubscripts({ arg, indirection = [] }: A_Indirection, env: Environment): Expression {
  const index = (node: Node | undefined, otherwise: number): Expression => {
    const value = node ? bindExpression(node, env) : constant(otherwise, INT4);
    if (isNumber(value.type) || value.type.kind === 'unknown') return convert(value, INT4);
    throw new NirvError(SqlState.datatypeMismatch, 'array subscript must have type integer');
  };
  if (indirection.some((step) => !('A_Indices' in step)))
    throw unsupported('selecting a field of a row value');
  return indirection.reduce(
    (value, step, position) => {
      const { is_slice: slice, lidx, uidx } = present(bodyOf(step, 'A_Indices'));
      if (value.type.kind === 'jsonb' && !slice) {
        const key = bindExpression(uidx, env);
        return builtIn(
          '#>',
          value,
          fold({
            kind: 'array',
            type: arrayOf({ kind: 'text' }),
            args: [convert(key, { kind: 'text' }, env.context.zone.name)],
          }),
        );
      }
      if (position > 0) throw unsupported('an array with several dimensions');
      if (value.type.kind !== 'array') {
        throw new NirvError(
          SqlState.datatypeMismatch,
          `cannot subscript type ${typeName(value.type)} because it does not support subscripting`,
        );
      }
      return slice
        ? builtIn('nirv_slice', value, index(lidx, -(2 ** 31)), index(uidx, 2 ** 31 - 1))
        : builtIn('nirv_subscript', value, index(uidx, 1));
    },
    bindExpression(arg, env),
  );
}

function bindCollate({ arg, collname }: CollateClause, env: Environment): Expression {
  const name = namesOf(collname).at(-1) ?? '';
  if (!/^(C|POSIX|default|ucs_basic|pg_c_utf8|C\.(utf8|UTF-8))$/.test(name)) {
    throw unsupported(`collation "${name}"`, {
      hint: 'nirv compares and sorts text byte-wise, as collation "C" does.',
    });
  }
  const value = resolveUnknown(bindExpression(arg, env));
  if (isString(value.type) || value.type.kind === 'array') return value;
  throw new NirvError(
    SqlState.datatypeMismatch,
    `collations are not supported by type ${typeName(value.type)}`,
  );
}
