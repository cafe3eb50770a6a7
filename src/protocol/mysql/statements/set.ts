/** SET, in all its forms. Every assignment is checked before any is made. */
import type { Parameter, Token } from '../../../engine/index.js';
import { unsupported } from '../../../sql/errors.js';
import { formatValue } from '../../../sql/values/text.js';
import { charsetNamed } from '../charsets.js';
import type { ClientSession } from '../client-session.js';
import { Er, MysqlError } from '../errors.js';
import { effect, evaluate, type Action } from './runnable.js';
import { countParameters, type TokenCursor } from './token-cursor.js';

const SCOPES = ['SESSION', 'LOCAL', 'GLOBAL', 'PERSIST', 'PERSIST_ONLY'];
const ISOLATION_LEVELS = ['READ COMMITTED', 'READ UNCOMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];

type Assignment = { readonly name: string; readonly isUser?: boolean; readonly isForNext?: boolean } & (
  | { /** Undefined for DEFAULT. */ readonly text: string | null | undefined }
  | { readonly expression: string; readonly parameterCount: number }
);

export function compileSet(cursor: TokenCursor, session: ClientSession): Action {
  const assignments: Assignment[] = [];
  do assignments.push(...readItem(cursor));
  while (cursor.accept(','));
  cursor.finish();

  return effect(async (parameters, signal) => {
    const unused = [...parameters];
    const steps: (() => Promise<void> | void)[] = [];
    for (const assignment of assignments) {
      const value =
        'expression' in assignment
          ? await evaluate(
              assignment.expression,
              session,
              unused.splice(0, assignment.parameterCount),
              signal,
            )
          : assignment.text === undefined
            ? undefined
            : { value: assignment.text };
      steps.push(checked(assignment, value, session));
    }
    for (const step of steps) await step();
  });
}

/** Gives what makes the assignment. */
function checked(
  { name, isUser, isForNext }: Assignment,
  value: Parameter | undefined,
  session: ClientSession,
): () => Promise<void> | void {
  const { variables, diagnostics, transactions } = session;
  if (isUser && value) return () => variables.setUser(name, value);
  const text = value && textOf(value);
  const change = variables.check(name, text, (message) => diagnostics.warn({ message }));
  return async () => {
    const before = { name: change.name, value: variables.get(change.name) };
    if (isForNext) transactions.afterNext(() => session.apply(before));
    if (name === 'autocommit' && change.value && !before.value) await transactions.commit();
    session.apply(change);
    if (name === 'collation_connection' && text?.includes('_0900_')) session.knowsNewCollations = true;
  };
}

function textOf({ type, value }: Parameter): string | null {
  if (!type) return value;
  if (value === null) return null;
  return type.kind === 'bool' ? String(Number(value)) : formatValue(value, type);
}

function readItem(cursor: TokenCursor): Assignment[] {
  const form = cursor.accept(
    'NAMES',
    'CHARACTER SET',
    'CHAR SET',
    'CHARSET',
    'PASSWORD',
    'ROLE',
    'DEFAULT ROLE',
  );
  if (form === 'PASSWORD' || form?.endsWith('ROLE')) throw unsupported(`SET ${form}`);
  if (form) return readNames(cursor, form === 'NAMES');
  const scope = cursor.accept(...SCOPES);
  checkScope(scope);
  if (cursor.accept('TRANSACTION'))
    return readTransactionModes(cursor).map((each) => ({ ...each, isForNext: scope === undefined }));
  const target = readTarget(cursor);
  cursor.expect('=', ':=');
  const tokens = cursor.expression();
  const [only] = tokens;
  if (!target.isUser && only && tokens.length === 1 && only.kind !== 'variable' && only.kind !== 'parameter')
    return [{ ...target, text: plainValue(only) }];
  return [{ ...target, expression: cursor.textOf(tokens), parameterCount: countParameters(tokens) }];
}

/** A system variable takes a bare word as a string. */
function plainValue({ kind, value }: Token): string | null | undefined {
  const word = kind === 'word' ? value.toUpperCase() : '';
  return word === 'DEFAULT' ? undefined : word === 'NULL' ? null : value;
}

function readTarget(cursor: TokenCursor): Pick<Assignment, 'name' | 'isUser'> {
  if (cursor.next?.kind !== 'variable') return { name: cursor.path().join('.').toLowerCase() };
  const reference = cursor.take('variable').value.toLowerCase();
  if (!reference.startsWith('@@')) return { name: reference.slice(1), isUser: true };
  const [first = '', ...rest] = reference.slice(2).split('.');
  if (rest.length === 0 || !SCOPES.includes(first.toUpperCase())) return { name: reference.slice(2) };
  checkScope(first.toUpperCase());
  return { name: rest.join('.') };
}

function checkScope(scope: string | undefined): void {
  if (scope === undefined || scope === 'SESSION' || scope === 'LOCAL') return;
  throw new MysqlError(Er.privilegeNeeded, `SET ${scope} is not supported`, {
    hint: 'A client may change only its own session.',
  });
}

function readNames(cursor: TokenCursor, setsConnection: boolean): Assignment[] {
  const name = (): string => cursor.take('word', 'quoted', 'string').value;
  const text = cursor.accept('DEFAULT') ? undefined : name();
  const assignments = [
    { name: 'character_set_client', text },
    { name: 'character_set_results', text },
    { name: 'character_set_connection', text: setsConnection ? text : undefined },
  ];
  if (!setsConnection || !cursor.accept('COLLATE') || cursor.accept('DEFAULT')) return assignments;
  const collation = name();
  const charset = charsetNamed(text ?? 'utf8mb4');
  if (charsetNamed(collation.split('_')[0] ?? '') !== charset)
    throw new MysqlError(Er.unknownCollation, `${charset.name} has no collation "${collation}"`);
  return [...assignments, { name: 'collation_connection', text: collation }];
}

function readTransactionModes(cursor: TokenCursor): Assignment[] {
  const assignments: Assignment[] = [];
  do {
    const mode = cursor.expect('ISOLATION LEVEL', 'READ ONLY', 'READ WRITE');
    assignments.push(
      mode === 'ISOLATION LEVEL'
        ? { name: 'transaction_isolation', text: cursor.expect(...ISOLATION_LEVELS).replace(' ', '-') }
        : { name: 'transaction_read_only', text: String(mode === 'READ ONLY') },
    );
  } while (cursor.accept(','));
  return assignments;
}
