/** Functions whose value the session gives. They are constants by the time a statement is planned. */
import type { SQLValueFunction } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../../sql/errors.js';
import { constantValue } from '../../../sql/functions/definition.js';
import { constant, FALSE } from '../../../sql/plan/expression.js';
import type { Expression } from '../../../sql/plan/nodes.js';
import {
  arrayOf,
  baseType,
  DATE,
  INT4,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  typeName,
} from '../../../sql/types/sql-type.js';
import { bodyOf } from '../../parser/statement.js';
import { DATABASE_NAME, SERVER_DESCRIPTION } from '../../server-identity.js';
import { convert, resolveUnknown, toBoolean } from './coercion.js';
import type { BindContext } from './environment.js';
import { builtIn } from './overloads.js';

function currentSetting(args: readonly Expression[], context: BindContext): Expression {
  const [name, missingIsNull] = args.map((arg, index) =>
    constantValue(index === 0 ? resolveUnknown(arg) : toBoolean(arg, 'current_setting')),
  );
  if (name === undefined) throw unsupported('current_setting with a name that is not a constant');
  const value = typeof name === 'string' ? context.setting(name) : null;
  if (value !== undefined || missingIsNull) return constant(value ?? null, TEXT);
  throw new NirvError(SqlState.undefinedObject, `unrecognized configuration parameter "${name as string}"`);
}

/**
 * `set_config` takes effect while it is bound. So it is allowed only in a query that is sure to call it exactly once.
 */
function setConfig([name, value, local]: readonly Expression[], context: BindContext): Expression {
  const select = bodyOf(context.statement.syntax, 'SelectStmt');
  const isBare =
    select?.targetList?.every((target) => bodyOf(bodyOf(target, 'ResTarget')?.val, 'FuncCall')) &&
    !select.fromClause &&
    !select.whereClause;
  const [setting, text, isLocal] = [name, value, local && toBoolean(local, 'set_config')].map(constantValue);
  if (!context.parameters) return constant(null, TEXT);
  if (!isBare || typeof setting !== 'string' || text === undefined)
    throw unsupported('set_config, other than with constants in a SELECT of its own,');
  return constant(context.configure(setting, (text as string | null) ?? undefined, isLocal === true), TEXT);
}

function bindVariable(name: string, context: BindContext): Expression {
  const found = context.variable(name) ?? (/^@(?!@)/.test(name) ? { value: null } : undefined);
  if (found) return constant(found.value, found.type ?? TEXT);
  if (name.endsWith('()')) throw unsupported(`function ${name}`);
  throw new NirvError(SqlState.undefinedObject, `unknown system variable "${name.slice(2)}"`);
}

/** Undefined when this is not such a call. */
export function bindSessionFunction(
  name: string,
  args: readonly Expression[],
  context: BindContext,
): Expression | undefined {
  const [first] = args;
  if (first && args.length === 1 && name === 'pg_typeof')
    return constant(typeName(baseType(first.type)), TEXT);
  if (first && args.length === 1 && name === 'current_schemas') {
    return constant(
      [...(constantValue(toBoolean(first, name)) ? ['pg_catalog'] : []), ...context.searchPath],
      arrayOf(TEXT),
    );
  }
  if (first && args.length === 3 && name === 'set_config') return setConfig(args, context);
  if (first && name === 'nirv_variable') return bindVariable(constantValue(first) as string, context);
  if (first)
    return name === 'current_setting' && args.length <= 2 ? currentSetting(args, context) : undefined;
  switch (name) {
    case 'now':
    case 'transaction_timestamp':
      return constant(context.transactionStart, TIMESTAMPTZ);
    case 'statement_timestamp':
      return constant(context.statementStart, TIMESTAMPTZ);
    case 'pg_backend_pid':
      return bindVariable('pg_backend_pid()', context);
    case 'pg_is_in_recovery':
      return FALSE;
    // Connection pools call this to reset a connection. nirv has no advisory locks, so there is nothing to release.
    case 'pg_advisory_unlock_all':
      return constant('', TEXT);
    case 'version':
      return constant(SERVER_DESCRIPTION, TEXT);
    case 'current_database':
    case 'current_catalog':
      return constant(DATABASE_NAME, TEXT);
    case 'current_schema':
      return constant(context.searchPath[0] ?? null, TEXT);
    case 'current_user':
    case 'current_role':
    case 'session_user':
    case 'user':
      return constant(context.user, TEXT);
    default:
      return undefined;
  }
}

export function bindValueFunction(
  { op = 'SVFOP_CURRENT_DATE', typmod = 0 }: SQLValueFunction,
  context: BindContext,
): Expression {
  const name = op.replace(/^SVFOP_|_N$/g, '').toLowerCase();
  if (name === 'current_time')
    throw unsupported('current_time, which has type timetz,', { hint: 'Use localtime or now().' });
  const type = {
    current_date: DATE,
    current_timestamp: TIMESTAMPTZ,
    localtime: TIME,
    localtimestamp: TIMESTAMP,
  }[name];
  const now = constant(context.transactionStart, TIMESTAMPTZ);
  const value =
    bindSessionFunction(name, [], context) ?? convert(now, type ?? TIMESTAMPTZ, context.zone.name);
  return op.endsWith('_N') ? builtIn('nirv_round_seconds', value, constant(typmod, INT4)) : value;
}
