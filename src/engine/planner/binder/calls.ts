/** Function calls: scalar, aggregate, window, set-returning, and macros for any of those. */
import type { FuncCall, Node } from 'libpg-query';
import { NirvError, present, SqlState, unsupported } from '../../../sql/errors.js';
import { elementOf } from '../../../sql/functions/arrays.js';
import { INTERVAL_PARAMETER_NAMES } from '../../../sql/functions/datetime.js';
import { isInternal, repeatsParameter, type SetFunction } from '../../../sql/functions/definition.js';
import { definitionsNamed } from '../../../sql/functions/table.js';
import { and, choose, constant, isNull, newColumn, reference } from '../../../sql/plan/expression.js';
import { sameExpression } from '../../../sql/plan/identity.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import { eachOnce } from '../../../sql/plan/sharing.js';
import { INT4, JSON_TYPE, namedType, TEXT } from '../../../sql/types/sql-type.js';
import { parseSelectSync } from '../../parser/postgres/index.js';
import { bodyOf, namesOf } from '../../parser/statement.js';
import { bindAggregateOptions, collectAggregate, NO_OPTIONS } from './aggregates.js';
import { castTo } from './casts.js';
import { convert } from './coercion.js';
import { isLoose, type AggregateOptions, type Environment, type NamedExpression } from './environment.js';
import { withHiddenDigits } from './hidden-digits.js';
import { bindExpression, bindRow } from './nested.js';
import { resolve, scalarCall, type Resolved } from './overloads.js';
import { bindSessionFunction } from './session-functions.js';
import { bindSourceFunction } from './source-functions.js';

const macroBodies = new Map<string, Node | undefined>();

function expand(
  body: string,
  args: readonly Expression[],
  env: Environment,
  options?: AggregateOptions,
): Expression {
  if (!macroBodies.has(body)) {
    const select = bodyOf(parseSelectSync(`SELECT ${body}`).stmts?.[0]?.stmt, 'SelectStmt');
    macroBodies.set(body, bodyOf(select?.targetList?.[0], 'ResTarget')?.val);
  }
  const bind = (each: readonly Expression[]): Expression =>
    bindExpression(macroBodies.get(body), { ...env, macro: { args: each, options } });
  // A scalar macro computes each repeated argument once. An aggregate macro cannot, as its arguments differ for each
  // row.
  return options ? bind(args) : eachOnce(args, bind, (position) => repeatsParameter(body, position));
}

/** For each column of a set-returning call, the array of its values. */
export function setColumns(definition: SetFunction, { args }: Resolved, env: Environment): NamedExpression[] {
  return Object.entries(definition.columns).map(([name, body]) => ({
    name,
    expression: expand(body, args, env),
  }));
}

function collectSet(definition: SetFunction, resolved: Resolved, env: Environment): Expression {
  const { clause, collected } = env;
  if (!clause.sets || !collected)
    throw new NirvError(
      SqlState.featureNotSupported,
      `set-returning functions are not allowed in ${clause.name}`,
    );
  const [array, other] = setColumns(definition, resolved, env).map(({ expression }) => expression);
  if (!array || other) throw unsupported(`${definition.name} as a value`, { hint: 'Call it in FROM.' });
  let item = collected.sets.find(({ expression }) => sameExpression(expression, array));
  if (!item)
    collected.sets.push(
      (item = { column: newColumn(definition.name, elementOf(array.type)), expression: array }),
    );
  return convert(reference(item.column), definition.castTo ?? item.column.type);
}

export function callNamed(
  name: string,
  args: readonly Expression[],
  env: Environment,
  options?: AggregateOptions,
): Expression {
  const zone = env.context.zone.name;
  const resolved = resolve(name, args, zone);
  const { definition } = resolved;
  switch (definition.kind) {
    case 'scalar':
      return scalarCall(definition, resolved, zone);
    case 'set':
      return collectSet(definition, resolved, env);
    case 'aggregate':
      return collectAggregate(definition, resolved, options ?? NO_OPTIONS, env);
    case 'macro':
      if (options?.distinct && definition.aggregates !== 'plain') throw unsupported(`DISTINCT in ${name}`);
      return expand(definition.body, resolved.args, env, options);
  }
}

/** The internal functions that Trino's and Snowflake's functions are rewritten to. */
const LOWERED = [
  'nirv_moment',
  'nirv_months_passed',
  'nirv_shifted',
  'nirv_truncated',
  'nirv_as_decimal',
  'nirv_json_path',
  'nirv_scientific',
];

export function functionName({ funcname }: FuncCall, env: Environment): string {
  const [name = '', schema] = namesOf(funcname).toReversed();
  if (schema !== undefined && schema !== 'pg_catalog')
    throw unsupported(`calling ${schema}.${name}, a function of a source,`);
  if (
    isInternal(name) &&
    !env.macro &&
    !isLoose(env.context) &&
    (env.context.statement.dialect.isNative || !LOWERED.includes(name))
  )
    throw new NirvError(SqlState.undefinedFunction, `function ${name} does not exist`);
  return name;
}

/** A row passed to a JSON function, as the JSON object that it would become. */
function rowAsJson(fields: readonly NamedExpression[], node: Node, env: Environment): Expression {
  const object = callNamed(
    'nirv_json_row',
    fields.flatMap(({ name, expression }) => [constant(name, TEXT), expression]),
    env,
  );
  // Where an outer join found no match, the table's whole row is NULL. That shows as a NULL in a NOT NULL column.
  const required = fields.filter(
    ({ expression }) => expression.kind === 'column' && !expression.column.nullable,
  );
  const witnesses = 'RowExpr' in node ? [] : required.length > 0 ? required.slice(0, 1) : fields;
  return witnesses.length === 0
    ? object
    : choose(and(witnesses.map(({ expression }) => isNull(expression))), constant(null, JSON_TYPE), object);
}

function positional(name: string, nodes: readonly Node[], env: Environment): Expression[] {
  const named = nodes.flatMap((node) => bodyOf(node, 'NamedArgExpr') ?? []);
  if (name !== 'make_interval') throw unsupported(`naming the arguments of ${name}`);
  const stray = named.find((arg) => !INTERVAL_PARAMETER_NAMES.includes(arg.name ?? ''));
  if (stray || nodes.length > INTERVAL_PARAMETER_NAMES.length) {
    throw new NirvError(
      SqlState.undefinedFunction,
      `make_interval takes only ${INTERVAL_PARAMETER_NAMES.join(', ')}`,
    );
  }
  return INTERVAL_PARAMETER_NAMES.map((parameter, index) => {
    const node =
      index < nodes.length - named.length ? nodes[index] : named.find((arg) => arg.name === parameter)?.arg;
    return node ? bindExpression(node, env) : constant(0, INT4);
  });
}

export function bindArguments(name: string, node: FuncCall, env: Environment): Expression[] {
  const nodes = node.args ?? [];
  if (node.func_variadic) throw unsupported('VARIADIC');
  if (name === 'make_interval' || nodes.some((each) => 'NamedArgExpr' in each))
    return positional(name, nodes, env);
  return nodes.map((each) => {
    const row = /json|^count$/.test(name) ? bindRow(each, env) : undefined;
    if (!row) return bindExpression(each, env);
    const json = rowAsJson(row, each, env);
    return name === 'count' || name.includes('jsonb') ? convert(json, { kind: 'jsonb' }) : json;
  });
}

function checkPlain(name: string, node: FuncCall): void {
  if (node.over || node.agg_star || node.agg_distinct || node.agg_filter || node.agg_order) {
    throw new NirvError(SqlState.wrongObjectType, `${name} is not an aggregate or window function`);
  }
}

export function bindCall(node: FuncCall, env: Environment): Expression {
  // The parsers of other dialects put `nirv_source_` before a name that is not one of the dialect's own functions.
  const [written = '', source] = namesOf(node.funcname).toReversed();
  const called = written.replace(/^nirv_source_/, '');
  const isOwn = source === 'pg_catalog' || (source === undefined && definitionsNamed(written).length > 0);
  const provided = isOwn
    ? undefined
    : bindSourceFunction(source, called, () => bindArguments('', node, env), env.context);
  if (provided) return (checkPlain(called, node), provided);
  if (called !== written || called.startsWith('llm_')) {
    throw new NirvError(
      SqlState.undefinedFunction,
      `function ${called} does not exist${called === written ? '' : ', or is not supported'}`,
      {
        hint: called.startsWith('llm_')
          ? 'Functions of a language model need an LLM connector in nirv.toml.'
          : undefined,
      },
    );
  }
  const name = functionName(node, env);
  const [sample] = definitionsNamed(name);
  const aggregates =
    sample?.kind === 'aggregate' || (sample?.kind === 'macro' && sample.aggregates !== undefined);
  if (aggregates && env.macro) return callNamed(name, bindArguments(name, node, env), env, env.macro.options);
  if (aggregates) {
    const { args, options } = bindAggregateOptions(
      name,
      sample.kind === 'macro' && sample.aggregates === 'within group',
      node,
      env,
      (inner) => bindArguments(name, node, inner),
    );
    const ofRows = /^jsonb?_agg$/.test(name) && bindRow(node.args?.[0], env) !== undefined;
    return withHiddenDigits(name, args, (exact) =>
      callNamed(ofRows ? `nirv_${name}_rows` : name, exact, env, options),
    );
  }

  const args = bindArguments(name, node, env);
  const [only] = args;
  const type = !sample && only && args.length === 1 ? namedType(name) : undefined;
  const bound =
    bindSessionFunction(name, args, env.context) ??
    (type
      ? castTo(present(only), type, env.context.zone.name)
      : withHiddenDigits(name, args, (exact) =>
          callNamed(name === 'row_to_json' ? 'to_json' : name, exact, env),
        ));
  checkPlain(name, node);
  return bound;
}
