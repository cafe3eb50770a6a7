// A folder of ledgers. NAME.ledger holds one JSON value a line: first its columns, then its rows.
import { open, readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { NirvError, toBatches } from 'nirv/connector';

/** @type {import('nirv/connector').Plugin} */
export default function ledgers({ parameters, baseDirectory }) {
  if (typeof parameters.folder !== 'string') throw new NirvError('F0000', 'parameters.folder must be set');
  const folder = resolve(baseDirectory, parameters.folder);

  async function listTables() {
    const files = await readdir(folder);
    return files.filter((file) => file.endsWith('.ledger')).map((file) => file.slice(0, -'.ledger'.length));
  }

  async function* read(table, skip) {
    const file = await open(join(folder, `${table}.ledger`));
    try {
      for await (const line of file.readLines()) if (line.trim() && skip-- <= 0) yield JSON.parse(line);
    } finally {
      await file.close();
    }
  }

  return {
    listTables,

    // The name comes from a query, so only a listed one may become a path.
    async describe(table) {
      if (!(await listTables()).includes(table)) return undefined;
      for await (const columns of read(table, 0)) return { columns };
      throw new Error('its first line must list its columns');
    },

    // nirv stops reading at a LIMIT or a cancellation, and `finally` then closes the file.
    scan: ({ table, columns }) => toBatches(columns, read(table, 1)),
  };
}
