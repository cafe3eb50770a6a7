/** Every statement that nirv runs, and what the rest of nirv asks about one. */
import { unsupported } from '../../sql/errors.js';
import { TEXT } from '../../sql/types/sql-type.js';
import type { Description, Result } from '../interface.js';
import { KnownQuery } from '../parser/postgres/known-query.js';
import { describeSyntax, tagOf, type Statement } from '../parser/statement.js';
import { COPY_TO } from './copy.js';
import { cursorQuery } from './cursors.js';
import { EXPLAIN } from './explain.js';
import { finished } from './results.js';
import { SET, SHOW } from './set-and-show.js';
import {
  statementType,
  type Describing,
  type ListedType,
  type Running,
  type StatementKind,
} from './statement-type.js';
import { DISCARD, TRANSACTION_CONTROL } from './transaction-control.js';
import { WRITE_TYPES } from './write-types.js';

/** Where several types have one tag, the first whose `when` holds is taken. */
const STATEMENT_TYPES: readonly ListedType[] = [
  ...WRITE_TYPES,
  statementType('SelectStmt', {
    kind: 'query',
    describe: (_, { runner, statement, given, signal }) => runner.describe(statement, given, signal),
    run: (_, { runner, statement, options }) => runner.execute(statement, options),
  }),
  EXPLAIN,
  COPY_TO,
  SET,
  SHOW,
  TRANSACTION_CONTROL,
  DISCARD,
  statementType('DeclareCursorStmt', {
    kind: 'utility',
    needsSession: () => true,
    describe: async ({ query }, { runner, statement, given, signal }) => ({
      parameters: (await runner.describe(cursorQuery(statement, query), given, signal)).parameters,
    }),
    run: (node, { cursors, statement, options }) => cursors.declare(node, statement, options),
  }),
  statementType('FetchStmt', {
    kind: 'utility',
    columns: (node, { cursors }) => cursors.columnsOf(node),
    run: (node, { cursors, options }) => cursors.fetch(node, options.signal),
  }),
  statementType('ClosePortalStmt', {
    kind: 'utility',
    run: (node, { cursors }) => cursors.close(node.portalname),
  }),
  statementType('PrepareStmt', {
    kind: 'utility',
    needsSession: () => true,
    run: (node, { prepared, statement, options }) => prepared.prepare(node, statement, options.signal),
  }),
  statementType('ExecuteStmt', {
    kind: 'utility',
    columns: ({ name }, { prepared }) => prepared.named(name).columns,
    run: (node, { prepared, statement, options }) => prepared.execute(node, statement, options),
  }),
  statementType('DeallocateStmt', {
    kind: 'utility',
    run: ({ name }, { prepared }) => prepared.deallocate(name),
  }),
  // Pools send it to reset a connection. There is never anything to stop listening to.
  statementType('UnlistenStmt', { kind: 'utility', run: () => finished('UNLISTEN') }),
];

/** The statement's type and its node. Undefined when nirv does not run such a statement. */
function find({ syntax }: Statement): [ListedType, unknown] | undefined {
  const [tag, node] = [tagOf(syntax), Object.values(syntax)[0] as unknown];
  const type = STATEMENT_TYPES.find((each) => each.tag === tag && (each.when?.(node) ?? true));
  return type && [type, node];
}

export function statementKind(statement: Statement): StatementKind | undefined {
  return statement instanceof KnownQuery ? 'query' : find(statement)?.[0].kind;
}

/** Whether the statement is pointless outside a lasting session, as SET and DECLARE are. */
export function needsSession(statement: Statement): boolean {
  const [type, node] = find(statement) ?? [];
  return type?.needsSession?.(node) ?? false;
}

export async function describeStatement(call: Describing): Promise<Description> {
  const [type, node] = find(call.statement) ?? [];
  if (type?.describe) return type.describe(node, call);
  return { parameters: call.given.map((each) => each ?? TEXT), columns: type?.columns?.(node, call) };
}

export async function runStatement(call: Running): Promise<Result> {
  const [type, node] = find(call.statement) ?? [];
  if (!type) throw unsupported(describeSyntax(call.statement.syntax));
  return type.run(node, call);
}
