import { resolveConfig } from '../../src/config/resolve.js';
import { Engine } from '../../src/engine/engine.js';
import { batchToRows } from '../../src/sql/arrow/decode.js';
import { formatValue } from '../../src/sql/values/text.js';

/** An engine over connectors given as in nirv.toml. */
export async function openEngine(connectors, dispatcher = {}) {
  return Engine.open(await resolveConfig({ connectors, dispatcher }, process.cwd()));
}

/** Runs statements, and gives the last one's columns and rows. Values are PostgreSQL's text, or null. */
export async function query(engineOrSession, sql, options = {}) {
  const session = engineOrSession instanceof Engine ? engineOrSession.session() : engineOrSession;
  try {
    let last;
    for (const statement of await session.parse(sql)) {
      const { columns = [], batches } = await session.execute(statement, options);
      const text = (value, index) =>
        value === null ? null : formatValue(value, columns[index].type, session.timeZone);
      last = { columns, rows: [] };
      for await (const batch of batches)
        for (const row of batchToRows(columns, batch)) last.rows.push(row.map(text));
    }
    return last;
  } finally {
    if (session !== engineOrSession) await session.close();
  }
}
