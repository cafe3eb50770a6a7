import pLimit from 'p-limit';
import type { Batches, Connector, ReadContext } from '../../connectors/contract.js';
import type { Table } from '../../sql/plan/table.js';
import type { RowBuffers } from '../executor/row-buffers.js';
import type { Source } from '../sources/sources.js';
import { wrapConnector } from '../sources/wrap-connector.js';

/**
 * A source as a session reads it during a write transaction there. The transaction has one connection, so calls take
 * turns. Each read is buffered in full, so that an open cursor cannot block the next statement.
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
  const connector: Connector = {
    ...wrapConnector({
      planner: () => inner,
      call: (ask) => turns(() => ask(inner)),
      read: (read, context, fields) =>
        buffers.buffered(
          fields,
          inTurn(() => read(inner, context), context),
          context.signal,
        ),
    }),
    writer: source.connector.writer,
    // The transaction already holds the connection and its snapshot.
    reserve: undefined,
  };
  return { ...source, connector, cacheSeconds: 0, descriptions: new Map<string, Table>() };
}
