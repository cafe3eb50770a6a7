/** `nirv load`: a file into a table. */
import {
  IF_EXISTS,
  parseSourceName,
  type Engine,
  type GivenRows,
  type TableLoad,
} from '../../engine/index.js';
import { fitBatch } from '../../sql/arrow/fit-batch.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { isFixedNumeric, isString, numeric, type Field } from '../../sql/types/sql-type.js';
import { UTC } from '../../sql/values/time-zone.js';
import type { LoadOptions, LoadResult } from '../types.js';
import { describePairings, isObstacle, pairColumns, tidied, type Pairing } from './column-match.js';
import { SourceFile } from './source-file.js';

/** A file's numerics are only as wide as its values, and the next file's may be larger. SQLite keeps this many digits. */
const ROOMY_DIGITS = 15;

function roomy(field: Field): Field {
  const { type } = field;
  return isFixedNumeric(type)
    ? { ...field, type: numeric(Math.max(type.precision, ROOMY_DIGITS), type.scale) }
    : field;
}

function forNewTable({ fields, batches }: GivenRows): GivenRows {
  const columns = tidied(fields).map(roomy);
  async function* fitted(): GivenRows['batches'] {
    for await (const batch of batches) yield fitBatch(batch, fields, columns, UTC);
  }
  return { fields: columns, batches: fitted() };
}

export async function loadFile(
  engine: Engine,
  path: string,
  table: string,
  options: LoadOptions,
): Promise<LoadResult> {
  const { ifExists = 'fail', signal, onNotice } = options;
  if (!IF_EXISTS.includes(ifExists))
    throw new NirvError(SqlState.invalidParameterValue, `ifExists must be one of ${IF_EXISTS.join(', ')}`);
  const reference = parseSourceName(table);
  const file = await SourceFile.open(path, engine, options);
  let pairings: Pairing[] | undefined;
  const load: TableLoad = {
    table: reference,
    ifExists,
    fresh: async () => forNewTable(await file.rows()),
    async into(existing) {
      pairings = pairColumns(await file.columns(), existing);
      if (pairings.some(isObstacle)) {
        const hint = 'Change the file or the table, or replace the table.';
        throw new NirvError(
          SqlState.datatypeMismatch,
          `the columns of "${file.name}" do not match those of ${table}`,
          { hint },
        );
      }
      const unfilled = pairings.flatMap(({ field, column }) => (column && !field ? [column.name] : []));
      if (unfilled.length > 0)
        onNotice?.({
          message: `the file lacks these columns, which take their defaults: ${unfilled.join(', ')}`,
        });
      const filled = pairings.flatMap(({ field, column }) => (field && column ? [{ field, column }] : []));
      const asText = filled.filter(({ field, column }) => isString(column.type) && !isString(field.type));
      return {
        ...(await file.rows(asText.map(({ field }) => field.name))),
        columns: filled.map(({ column }) => column),
      };
    },
  };
  try {
    const session = engine.session({ onNotice });
    const { command, rowCount = 0 } = await session.load(load, { signal }).finally(() => session.close());
    return { action: command as LoadResult['action'], rowCount };
  } catch (cause) {
    const { code, message, detail, hint } = asNirvError(cause);
    const isAboutColumns =
      code.startsWith('22') || code === SqlState.datatypeMismatch || code === SqlState.notNullViolation;
    if (!pairings || !isAboutColumns) throw cause;
    throw new NirvError(code, message, {
      detail: [detail ?? [], describePairings(pairings)].flat().join('\n'),
      hint,
      cause,
    });
  } finally {
    await file.close();
  }
}
