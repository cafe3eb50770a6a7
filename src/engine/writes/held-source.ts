import pLimit from 'p-limit';
import type { Batches, Connector, ReadContext } from '../../connectors/contract.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Table } from '../../sql/plan/table.js';
import type { Field } from '../../sql/types/sql-type.js';
import type { Source } from '../sources/sources.js';
import type { RowBuffers } from '../executor/row-buffers.js';

/**
 * A source as a session reads it while it holds a transaction there. That has one connection, so calls take
 * turns, and each read is buffered whole: a cursor that is left open must not hold up the next statement.
 */
export function heldSource(source: Source, inner: Connector, buffers: RowBuffers): Source {
  const turns = pLimit(1);
  async function* inTurn(read: () => Batches, { signal }: ReadContext): Batches {
    const endTurn = await new Promise<() => void>((start) => void turns(() => new Promise<void>(start)));
    try {
      signal.throwIfAborted();
      yield* read();
    } finally {
      endTurn();
    }
  }
  const whole = (fields: readonly Field[], read: () => Batches, context: ReadContext): Batches =>
    buffers.buffered(fields, inTurn(read, context), context.signal);

  const connector: Connector = {
    writer: source.connector.writer,
    keysPerRead: inner.keysPerRead,
    listTables: (context) => turns(() => inner.listTables(context)),
    describe: (...given) => turns(() => inner.describe(...given)),
    scan: (table, columns, context) => whole(columns, () => inner.scan(table, columns, context), context),
    offer(plan) {
      const offer = inner.offer?.(plan) ?? { answer: 'no', reason: 'it only scans' };
      if (offer.answer === 'no') return offer;
      const { answer, description } = offer;
      return {
        answer,
        description,
        read: (context) => whole(outputColumns(plan), () => offer.read(context), context),
      };
    },
  };
  return { ...source, connector, cacheSeconds: 0, descriptions: new Map<string, Table>() };
}
