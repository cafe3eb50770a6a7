/** INSERT … RETURNING for MySQL, which has none: new rows are found again by their primary keys. */
import { batchToRows } from '../../sql/arrow/decode.js';
import type { RowChange } from '../../sql/plan/change.js';
import { unsupported, type NirvError } from '../../sql/errors.js';
import type { TableColumn } from '../../sql/plan/table.js';
import { parseValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import type { Batches, ReadContext } from '../contract.js';
import type { Written } from '../writing.js';
import type { MysqlConnection } from './connection.js';
import { chunksOf, RowStatements } from './row-statements.js';
import { holdsInstants } from './zoned-dialect.js';
import type { ZonedSession } from './zoned-session.js';

type Row = readonly Value[];

/** Putting rows in order tests each against every key of its statement. */
const MOST_ROWS = 200;

export interface PrimaryKey {
  readonly key: readonly TableColumn[];
  /** The name of the part that counts up. */
  readonly autoIncrement?: string;
}

interface Target extends PrimaryKey {
  readonly source: string;
  readonly connection: MysqlConnection;
  readonly session: ZonedSession;
  readonly maxPacket: number;
}

export async function* insertAndReadBack(
  change: RowChange,
  given: Batches,
  { source, connection, session, maxPacket, key, autoIncrement }: Target,
  context: ReadContext,
): AsyncIterable<Written> {
  const { table, columns, returning } = change;
  const refusal = (why: string): NirvError =>
    unsupported(`reading back the rows that are inserted in ${source}.${table.name}`, {
      detail: `RETURNING and row filters need them, and MySQL finds them only by primary key. ${why}`,
    });
  const parts = key.map((part) => ({ ...part, place: columns.findIndex(({ name }) => name === part.name) }));
  if (parts.length === 0) throw refusal('The table has none that the account may read whole.');
  if (parts.some(({ name, place }) => place < 0 && name !== autoIncrement))
    throw refusal('Give a value to each of its columns that is not AUTO_INCREMENT.');

  const needsZoneFrom = columns.some(holdsInstants) ? 2 : undefined;
  const keyOf = (row: Row, generated?: bigint): Row =>
    parts.map(
      ({ place, type }) =>
        row[place] ?? (generated === undefined ? null : parseValue(String(generated), type)),
    );
  for await (const batch of given) {
    const all = batchToRows(columns, batch);
    // A statement tells one generated key.
    const most = all.some((row) => keyOf(row).includes(null)) ? 1 : MOST_ROWS;
    // Reading back gives each key twice, with the names of its columns.
    for (const rows of chunksOf(change, all, maxPacket / 4, most)) {
      const wording = await session.forRows(change, rows, context);
      const inserts = new RowStatements({ ...change, returning: [] }, wording);
      const reads = new RowStatements({ ...change, key }, wording);
      // If a trigger changes a key, a row that already has it must not pass for the new one.
      const givenKeys = rows.map((row) => keyOf(row)).filter((each) => !each.includes(null));
      let taken = 0;
      if (givenKeys.length > 0)
        for await (const old of connection.read(reads.select(givenKeys, key), context)) taken += old.numRows;

      const written = await connection.modify({ ...inserts.insert(rows), needsZoneFrom }, context.signal);
      const keys = rows.map((row) => keyOf(row, written.generatedKey));
      const found: Written[] = [];
      for await (const returned of connection.read(reads.selectInOrder(keys, returning), context))
        found.push({ count: returned.numRows, returned });
      if (taken > 0 || found.reduce((sum, { count }) => sum + count, 0) !== rows.length)
        throw refusal('A key was changed as it was stored.');
      yield { ...written, count: 0 };
      yield* found;
    }
  }
}
