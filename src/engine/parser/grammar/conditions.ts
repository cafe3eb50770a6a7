/** Conditions in MySQL's and SQLite's dialects, as PostgreSQL's syntax. */
import type { Node } from 'libpg-query';
import { bodyOf, namesOf } from '../statement.js';
import { call, logic, NULL } from '../syntax.js';

/** Both dialects take any value as a condition. */
export function truth(node: Node): Node {
  return 'BoolExpr' in node || 'NullTest' in node ? node : call('nirv_as_truth', [node]);
}

export function not(node: Node): Node {
  return logic('NOT_EXPR', truth(node));
}

export function isNull(arg: Node): Node {
  return { NullTest: { arg, nulltesttype: 'IS_NULL' } };
}

export function choice(condition: Node, result: Node, defresult: Node = NULL): Node {
  return { CaseExpr: { args: [{ CaseWhen: { expr: truth(condition), result } }], defresult } };
}

/** SQLite's NOCASE, on any of the values compared, ignores the case of ASCII letters in all. The binder refuses it elsewhere. */
export function underCollation(operands: readonly Node[]): readonly Node[] {
  const caseless = (node: Node): Node | undefined => {
    const { arg, collname } = bodyOf(node, 'CollateClause') ?? {};
    return namesOf(collname).join() === 'nocase' ? arg : undefined;
  };
  return operands.some(caseless)
    ? operands.map((node) => call('nirv_sqlite_lower', [caseless(node) ?? node]))
    : operands;
}
