/**
 * Binds WITH. A CTE that is read once is put in place of its reference, unless it is volatile or MATERIALIZED. Any
 * other is computed once and shared.
 */
import type { CommonTableExpr, SelectStmt } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { newColumn, reference } from '../../../sql/plan/expression.js';
import type { Column, Plan } from '../../../sql/plan/nodes.js';
import { outputColumns } from '../../../sql/plan/plan.js';
import { hasVolatile, substitute } from '../../../sql/plan/traverse.js';
import { castsImplicitly } from '../../../sql/types/casts.js';
import { baseType, INT8, isInteger, typeName } from '../../../sql/types/sql-type.js';
import { bodyOf, findAll, namesOf } from '../../parser/statement.js';
import { equalMeansSame } from '../properties.js';
import { comparable, convert } from './coercion.js';
import { at, isLoose, type Environment, type Query } from './environment.js';
import { renamed } from './from.js';
import { bindQuery } from './nested.js';
import { distinctRows } from './select.js';
import { outputsOf, shaped } from './set-operations.js';

function referencesTo(name: string, tree: unknown): number {
  return findAll(tree, 'RangeVar').filter(
    ({ schemaname, relname }) => schemaname === undefined && relname === name,
  ).length;
}

function copies(columns: readonly Column[]): Column[] {
  return columns.map(({ name, type, nullable }) => newColumn(name, type, nullable));
}

function withCte(env: Environment, name: string, query: () => Query): Environment {
  return { ...env, ctes: new Map([...env.ctes, [name, query]]) };
}

/** A name for plan nodes, which a nested WITH of the same name cannot shadow. */
function planName(name: string): string {
  return `${name}#${newColumn(name, { kind: 'unknown' }).id}`;
}

function bindRecursive(name: string, node: SelectStmt, names: readonly string[], env: Environment): Query {
  const invalid = (why: string): NirvError =>
    new NirvError(SqlState.invalidRecursion, `recursive query "${name}" ${why}`);
  if (node.op !== 'SETOP_UNION' || referencesTo(name, node.larg) > 0)
    throw invalid('does not have the form non-recursive-term UNION [ALL] recursive-term');
  if (referencesTo(name, node.rarg) > 1) throw invalid('must not refer to itself more than once');
  if (referencesTo(name, findAll(node.rarg, 'SubLink')) > 0)
    throw invalid('must not refer to itself within a subquery');
  if (node.sortClause || node.limitCount || node.limitOffset || node.withClause)
    throw unsupported('ORDER BY, LIMIT or WITH directly in a recursive query');

  const anchor = bindQuery(present(node.larg), env);
  // Each round of the recursion may give a numeric more digits, so the columns lose their length, precision and scale.
  const columns = renamed(anchor.columns, names, `WITH query "${name}"`).map((column) =>
    newColumn(column.name, isLoose(env.context) && isInteger(column.type) ? INT8 : baseType(column.type)),
  );
  const cte = planName(name);
  const self = (): Query => {
    const own = copies(columns);
    return { plan: { kind: 'cte', name: cte, columns: own }, columns: own, order: [] };
  };
  const step = bindQuery(present(node.rarg), withCte(env, name, self));
  if (step.columns.length !== columns.length)
    throw new NirvError(SqlState.syntaxError, 'each UNION query must have the same number of columns');
  const fitted = (query: Query): Plan => {
    const outputs = outputsOf(query).map((output, index) => {
      const { type } = present(columns[index]);
      if (castsImplicitly(output.type, type)) return convert(output, type, env.context.zone.name);
      const message = `recursive query "${name}" column ${index + 1} has type ${typeName(type)} in non-recursive term but type ${typeName(baseType(output.type))} overall`;
      throw new NirvError(SqlState.datatypeMismatch, message, {
        hint: 'Cast the output of the non-recursive term to the correct type.',
      });
    });
    return shaped(query.plan, outputs, columns);
  };
  if (!node.all) for (const column of columns) comparable(reference(column), 'equality');
  const plan: Plan = {
    kind: 'recursive',
    name: cte,
    all: node.all ?? false,
    anchor: fitted(anchor),
    step: fitted(step),
    columns,
  };
  // The recursion treats 1.0 and 1.00 as different rows, so a UNION over such a type removes duplicates again at the
  // end.
  const repeats = !node.all && columns.some(({ type }) => !equalMeansSame(type));
  return { plan: repeats ? distinctRows(plan, columns) : plan, columns, order: [] };
}

function bindDefinition(cte: CommonTableExpr, recursive: boolean, env: Environment): Query {
  const name = cte.ctename ?? '';
  const node = bodyOf(cte.ctequery, 'SelectStmt');
  if (!node) throw unsupported('a data-modifying statement in WITH');
  if (cte.search_clause || cte.cycle_clause) throw unsupported(cte.search_clause ? 'SEARCH' : 'CYCLE');
  const names = namesOf(cte.aliascolnames);
  if (recursive && referencesTo(name, node) > 0) return bindRecursive(name, node, names, env);
  const { plan, columns, order } = bindQuery(node, env);
  return { plan, order, columns: renamed(columns, names, `WITH query "${name}"`) };
}

/** A reference to a shared query, with columns of its own. */
function sharedReference(name: string, { plan, columns, order }: Query): Query {
  const originals = outputColumns(plan);
  const own = copies(originals);
  const mapping = originals.map((column, index) => ({ column, expression: reference(present(own[index])) }));
  return {
    plan: { kind: 'cte', name, columns: own },
    columns: columns.map((column) => ({
      ...present(own[originals.findIndex(({ id }) => id === column.id)]),
      name: column.name,
    })),
    order: order.map((key) => ({ ...key, expression: substitute(key.expression, mapping) })),
  };
}

/** Binds a query's WITH clause, and then its body with those CTEs in scope. */
export function bindWith(node: SelectStmt, outside: Environment, body: (env: Environment) => Query): Query {
  const { ctes = [], recursive = false } = node.withClause ?? {};
  const shared: { name: string; definition: Plan }[] = [];
  const seen = new Set<string>();
  let env = outside;
  for (const cte of ctes.map((each) => present(bodyOf(each, 'CommonTableExpr')))) {
    const name = cte.ctename ?? '';
    const visible = env;
    const query = at(env, cte.location, () => {
      if (seen.has(name))
        throw new NirvError(SqlState.duplicateAlias, `WITH query name "${name}" specified more than once`);
      return bindDefinition(cte, recursive, visible);
    });
    seen.add(name);
    const uses = referencesTo(name, node) - referencesTo(name, cte.ctequery);
    if (
      uses > 1 ||
      (uses === 1 && (hasVolatile(query.plan) || cte.ctematerialized === 'CTEMaterializeAlways'))
    ) {
      const unique = planName(name);
      shared.push({ name: unique, definition: query.plan });
      env = withCte(env, name, () => sharedReference(unique, query));
    } else {
      env = withCte(env, name, () => query);
    }
  }
  const query = body(env);
  return {
    ...query,
    plan: shared.reduceRight<Plan>((input, each) => ({ kind: 'with', ...each, input }), query.plan),
  };
}
