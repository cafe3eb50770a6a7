import type { Node, VariableSetStmt, VariableShowStmt } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { Field } from '../../sql/types/sql-type.js';
import { parseInterval } from '../../sql/values/interval.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { Result } from '../interface.js';
import { bodyOf, constantText } from '../parser/statement.js';
import type { Transaction } from '../session/transaction.js';
import { finished, textColumns } from './results.js';
import { statementType, type SessionParts } from './statement-type.js';

function valueText(name: string, args: readonly Node[]): string {
  const texts = args.map((arg) => {
    const interval = constantText(bodyOf(arg, 'TypeCast')?.arg);
    const text =
      interval === undefined
        ? constantText(arg)
        : String(Number(parseInterval(interval, ['hour']).micros) / 3600e6);
    if (text === undefined)
      throw new NirvError(
        SqlState.invalidParameterValue,
        `the value of parameter "${name}" must be a constant`,
      );
    return name === 'search_path' && !/^[a-z_][a-z\d_]*$/.test(text) ? quoteIdentifier(text) : text;
  });
  return texts.join(', ');
}

/** The modes after BEGIN or SET TRANSACTION. `prefix` makes them the session's defaults. */
export function setTransactionModes(modes: readonly Node[], transaction: Transaction, prefix = ''): void {
  for (const { defname = '', arg } of modes.flatMap((mode) => bodyOf(mode, 'DefElem') ?? [])) {
    if (defname !== 'transaction_deferrable')
      transaction.set(prefix + defname, constantText(arg), prefix === '');
  }
}

function runSet(
  { kind, name = '', args = [], is_local: local = false }: VariableSetStmt,
  { settings, transaction }: SessionParts,
): Result {
  if (kind === 'VAR_RESET_ALL') settings.resetAll();
  else if (name === 'role' || name === 'session_authorization') {
    // Going back to the login's own role, as pools do, changes nothing.
    if (kind === 'VAR_SET_VALUE') throw unsupported(`SET ${name.toUpperCase()}`);
  } else if (name === 'TRANSACTION SNAPSHOT') throw unsupported(`SET ${name.toUpperCase()}`);
  else if (kind === 'VAR_SET_MULTI')
    setTransactionModes(args, transaction, name === 'TRANSACTION' ? '' : 'default_');
  else if (kind !== 'VAR_SET_CURRENT')
    transaction.set(name, kind === 'VAR_SET_VALUE' ? valueText(name, args) : undefined, local);
  return finished(kind?.startsWith('VAR_RESET') ? 'RESET' : 'SET');
}

function showColumns({ name = '' }: VariableShowStmt, { settings }: SessionParts): Field[] {
  return name === 'all'
    ? textColumns('name', 'setting', 'description')
    : textColumns(settings.canonical(name));
}

function runShow(node: VariableShowStmt, session: SessionParts): Result {
  const [{ name = '' }, { settings }, columns] = [node, session, showColumns(node, session)];
  const all = (): string[][] => [...settings.values].sort().map((entry) => [...entry, '']);
  if (name === 'all') return finished('SHOW', columns, all());
  const value = settings.get(name);
  if (value === undefined)
    throw new NirvError(SqlState.undefinedObject, `unrecognized configuration parameter "${name}"`);
  return finished('SHOW', columns, [[value]]);
}

export const SET = statementType('VariableSetStmt', {
  kind: 'setting',
  needsSession: () => true,
  run: runSet,
});
export const SHOW = statementType('VariableShowStmt', {
  kind: 'utility',
  columns: showColumns,
  run: runShow,
});
