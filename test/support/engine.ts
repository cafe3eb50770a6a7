import { resolveConfig } from '../../src/config/resolve.js';
import { Engine } from '../../src/engine/engine.js';
import { batchToRows } from '../../src/sql/arrow/decode.js';
import { formatValue } from '../../src/sql/values/text.js';

/** An engine over connectors given as in nirv.toml. */
export async function openEngine(connectors, dispatcher = {}, sections = {}) {
  return Engine.open(await resolveConfig({ connectors, dispatcher, ...sections }, process.cwd()));
}

/** One that has logged in, where the config asks for no proof. */
export const clientNamed = (user) => ({
  identity: { user, method: 'None', groups: [] },
  peer: { protocol: 'test', address: '127.0.0.1', isEncrypted: false },
});

function* relayedRows(messages) {
  for (let at = 0; at < messages.length;) {
    const count = messages.readInt16BE(at + 5);
    at += 7;
    yield Array.from({ length: count }, () => {
      const size = messages.readInt32BE(at);
      at += 4;
      return size < 0 ? null : messages.toString('utf8', at, (at += size));
    });
  }
}

/**
 * Runs statements, and gives the last one's columns and rows. Values are PostgreSQL's text, or null.
 * With `relaying` it asks as a client of PostgreSQL's protocol does, and says whether rows were `relayed`.
 */
export async function query(engineOrSession, sql, { relaying, ...options } = {}) {
  const session = engineOrSession instanceof Engine ? engineOrSession.session() : engineOrSession;
  try {
    let last;
    for (const statement of await session.parse(sql)) {
      const {
        columns = [],
        batches,
        rowCount,
      } = await session[relaying ? 'executeRelaying' : 'execute'](statement, options);
      const text = (value, index) =>
        value === null ? null : formatValue(value, columns[index].type, session.timeZone);
      last = { columns, rows: [], ...(rowCount === undefined ? {} : { rowCount }) };
      for await (const batch of batches) {
        if (batch.messages) last.relayed = true;
        const rows = batch.messages
          ? relayedRows(batch.messages)
          : batchToRows(columns, batch).map((row) => row.map(text));
        for (const row of rows) last.rows.push(row);
      }
    }
    return last;
  } finally {
    if (session !== engineOrSession) await session.close();
  }
}
