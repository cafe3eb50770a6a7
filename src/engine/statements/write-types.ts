/** The statements that write. `WriteRunner` runs each whole or not at all. */
import type { CreateTableAsStmt, IntoClause, SelectStmt } from 'libpg-query';
import { present, unsupported } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Result } from '../interface.js';
import { bodyOf, type NodeBody, type NodeTag } from '../parser/statement.js';
import type { Attempt } from '../writes/attempt.js';
import { bindChange } from '../writes/bind-change.js';
import { bindInsert, runCopyFrom, runInsert } from '../writes/insert.js';
import { runCreate, runCreateAs, runDrop, runTruncate } from '../writes/tables.js';
import type { Returning } from '../writes/target.js';
import { runChange } from '../writes/update-and-delete.js';
import type { StatementContext } from './context.js';
import { bindSelect, fieldsOf, guarded } from './query.js';
import { statementType, type ListedType, type StatementType } from './statement-type.js';

interface Write<Body> extends Pick<StatementType<Body>, 'kind' | 'when' | 'needsSession'> {
  /** Binds it without running it, to find the types of its parameters and what it returns. */
  bind?(node: Body, context: StatementContext): Promise<Plan | { readonly returning?: Returning }>;
  write(node: Body, attempt: Attempt): Promise<Result>;
}

function writeType<Tag extends NodeTag>(tag: Tag, type: Write<NodeBody<Tag>>): ListedType {
  return statementType(tag, {
    ...type,
    describe: (node, { runner, statement, given, signal }) =>
      runner.describing(statement, given, signal, async (context) => {
        const bound = (await type.bind?.(node, context)) ?? {};
        const returning = 'returning' in bound ? bound.returning : undefined;
        return returning?.isHidden === false ? fieldsOf(outputColumns(returning.plan)) : undefined;
      }),
    run: (node, { writer, statement, options }) =>
      writer.execute(statement, options, (attempt) => type.write(node, attempt)),
  });
}

/** SELECT INTO names its table in the first part of a set operation. A loop finds it, as the chain may be very long. */
function intoOf(select: SelectStmt): IntoClause | undefined {
  while (select.larg) select = select.larg;
  return select.intoClause;
}

function withoutInto({ intoClause, ...select }: SelectStmt): SelectStmt {
  return select.larg ? guarded(() => ({ ...select, larg: withoutInto(present(select.larg)) })) : select;
}

function queryOf({ query, objtype = 'OBJECT_TABLE' }: CreateTableAsStmt): SelectStmt {
  const select = bodyOf(query, 'SelectStmt');
  if (select && objtype === 'OBJECT_TABLE') return withoutInto(select);
  throw unsupported('a materialized view, or a table from EXECUTE,');
}

export const WRITE_TYPES: readonly ListedType[] = [
  writeType('InsertStmt', { kind: 'row change', bind: bindInsert, write: runInsert }),
  writeType('UpdateStmt', {
    kind: 'row change',
    bind: (node, context) => bindChange('update', node, context),
    write: (node, attempt) => runChange('update', node, attempt),
  }),
  writeType('DeleteStmt', {
    kind: 'row change',
    bind: (node, context) => bindChange('delete', node, context),
    write: (node, attempt) => runChange('delete', node, attempt),
  }),
  writeType('CopyStmt', { kind: 'row change', when: (node) => node.is_from === true, write: runCopyFrom }),
  writeType('CreateStmt', {
    kind: 'table change',
    needsSession: ({ relation }) => relation?.relpersistence === 't',
    write: runCreate,
  }),
  writeType('CreateTableAsStmt', {
    kind: 'table change',
    needsSession: ({ into }) => into?.rel?.relpersistence === 't',
    bind: (node, context) => bindSelect(queryOf(node), context),
    write: (node, attempt) =>
      runCreateAs(present(node.into), queryOf(node), node.if_not_exists ?? false, attempt),
  }),
  writeType('SelectStmt', {
    kind: 'table change',
    when: (node) => intoOf(node) !== undefined,
    needsSession: (node) => intoOf(node)?.rel?.relpersistence === 't',
    bind: (node, context) => bindSelect(withoutInto(node), context),
    write: (node, attempt) => runCreateAs(present(intoOf(node)), withoutInto(node), false, attempt),
  }),
  writeType('TruncateStmt', { kind: 'table change', write: runTruncate }),
  writeType('DropStmt', { kind: 'table change', write: runDrop }),
];
