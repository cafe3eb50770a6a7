/** Sorts every value of a column by how it is written. Types are chosen from these counts, never a sample. */
import type { ReadOptions } from '../options.js';
import { matches, tidied } from '../sql-phrases.js';
import { readGrid, type Grid } from '../text/grid.js';
import type { LoadContext } from '../load-context.js';
import { parseDateFormat, type DateFormat } from './date-format.js';
import {
  dateShapeOf,
  formattedTimestamp,
  isDuration,
  ISO_SHAPES,
  timeDetailOf,
  type DateShape,
  type TimeDetail,
} from './datetime-sql.js';
import { anyNumberPattern, NUMBER_SHAPES, type NumberShapeName } from './number-shapes.js';

export type Shape =
  NumberShapeName | keyof typeof ISO_SHAPES | DateShape | 'boolean' | 'time' | 'duration' | 'blank' | 'text';

/** Values of one shape. Numbers in a group also share their length, the place of their marks and their exponent. */
export interface ValueGroup {
  readonly shape: Shape;
  /** Present for dates, and for whatever `date_format` reads. */
  readonly time?: TimeDetail;
  readonly fitsDateFormat: boolean;
  /** Whether the values have that shape only after `tidied` has cleaned them. */
  readonly isUntidy: boolean;
  readonly count: number;
  /** The first and the last in byte order, tidied. */
  readonly examples: readonly [string, string];
}

export interface Profile {
  readonly groups: readonly ValueGroup[];
  readonly isEmpty: boolean;
}

/** The type that JSON or a workbook gives a value. CSV gives none. */
export type ValueKind = 'string' | 'number' | 'boolean' | 'duration' | 'nested';

/** The values of one column of a grid. */
export interface Cells {
  /** SQL over the grid's cells that gives each value as text. */
  readonly text: string;
  readonly kinds: readonly ValueKind[];
}

const TRIAL_ROWS = 2048;
/** Bounds the lists that DuckDB builds for one chunk of a wide file. */
const COLUMNS_PER_PASS = 128;

export async function profileColumns<Column extends Cells>(
  grid: Grid,
  rows: number,
  columns: readonly Column[],
  options: ReadOptions,
  loader: LoadContext,
): Promise<(Column & { readonly profile: Profile })[]> {
  const format = options.date_format === undefined ? undefined : parseDateFormat(options.date_format);
  const groups = new Map<Cells, ValueGroup[]>();
  const survey = async (chosen: readonly Cells[], source: string): Promise<void> => {
    for (let start = 0; start < chosen.length; start += COLUMNS_PER_PASS) {
      const some = chosen.slice(start, start + COLUMNS_PER_PASS);
      const found = await groupValues(some, source, format, loader);
      some.forEach((column, index) => groups.set(column, found[index] ?? []));
    }
  };
  const scalars = rows === 0 ? [] : columns.filter(({ kinds }) => !kinds.includes('nested'));
  await survey(scalars, `(SELECT * FROM ${readGrid(grid)} LIMIT ${TRIAL_ROWS})`);
  // A column whose first rows are mostly text is text whatever follows, so the full pass leaves it out.
  const open = scalars.filter((column) => !isMostlyText(groups.get(column) ?? []));
  if (rows > TRIAL_ROWS) await survey(open, readGrid(grid));
  return columns.map((column) => {
    const own = groups.get(column) ?? [];
    return { ...column, profile: { groups: own, isEmpty: own.every(({ shape }) => shape === 'blank') } };
  });
}

export function countValues(groups: readonly ValueGroup[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

function isMostlyText(groups: readonly ValueGroup[]): boolean {
  const text = groups.filter(({ shape, fitsDateFormat }) => shape === 'text' && !fitsDateFormat);
  return countValues(text) * 2 > countValues(groups);
}

async function groupValues(
  columns: readonly Cells[],
  source: string,
  format: DateFormat | undefined,
  loader: LoadContext,
): Promise<ValueGroup[][]> {
  const names = ['place', 'shape', 'time', 'fits', 'untidy', 'count', 'least', 'most'] as const;
  const groups = columns.map((): ValueGroup[] => []);
  for (const row of await loader.query(profileSql(columns, source, format), names)) {
    groups[Number(row.place)]?.push({
      shape: row.shape as Shape,
      time: (row.time || undefined) as TimeDetail | undefined,
      fitsDateFormat: row.fits === 'true',
      isUntidy: row.untidy === 'true',
      count: Number(row.count),
      examples: [row.least, row.most],
    });
  }
  return groups;
}

function numberCases(value: string, names: readonly NumberShapeName[]): string {
  return names.map((name) => `WHEN ${matches(value, NUMBER_SHAPES[name].pattern)} THEN '${name}'`).join(' ');
}

/** Tests the raw cell for the commonest shapes. Only cells that have none go through the slower `rareShapeOf`. */
function commonShapeOf(value: string): string {
  const dates = Object.entries(ISO_SHAPES).map(([name, test]) => `WHEN ${test(value)} THEN '${name}'`);
  return `CASE ${numberCases(value, ['integer', 'pointOrThousands', 'point'])} ${dates.join(' ')}
    WHEN lower(${value}) IN ('true', 'false') THEN 'boolean' END`;
}

function rareShapeOf(value: string): string {
  const numbers = numberCases(value, Object.keys(NUMBER_SHAPES) as NumberShapeName[]);
  return `CASE WHEN ${value} IS NULL THEN 'blank'
    WHEN ${matches(value, anyNumberPattern())} THEN CASE ${numbers} END
    WHEN lower(${value}) IN ('true', 'false') THEN 'boolean'
    WHEN ${matches(value, '([01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d(\\.\\d{1,6})?')} THEN 'time'
    WHEN ${isDuration(value)} THEN 'duration'
    ELSE coalesce(${dateShapeOf(value)}, 'text') END`;
}

function profileSql(columns: readonly Cells[], source: string, format: DateFormat | undefined): string {
  const fits = format?.spelling ? `${formattedTimestamp('value', format)} IS NOT NULL` : 'false';
  return `WITH
    cells AS (
      SELECT unnest([${columns.map((_, index) => index).join(', ')}]) AS place,
        unnest([${columns.map(({ text }) => text).join(', ')}]) AS cell
      FROM ${source}),
    tried AS (SELECT place, cell, ${commonShapeOf('cell')} AS common FROM cells WHERE cell IS NOT NULL),
    tidy AS (SELECT *, CASE WHEN common IS NULL THEN ${tidied('cell')} ELSE cell END AS value FROM tried),
    shaped AS (SELECT *, coalesce(common, ${rareShapeOf('value')}) AS shape, ${fits} AS fits FROM tidy)
    SELECT place, shape, fits, value IS DISTINCT FROM cell AS untidy,
      CASE WHEN shape = 'isoDate' THEN 'date' WHEN shape = 'isoTimestamp' THEN 'timestamp'
        WHEN shape = 'isoInstant' THEN 'instant'
        WHEN fits OR shape IN ('certain', 'dayFirst', 'monthFirst', 'eitherOrder') THEN ${timeDetailOf('value')}
      END AS time,
      CASE WHEN shape = 'text' THEN 0
        ELSE (strlen(value) << 40) + (instr(value, '.') << 20) + instr(value, ',') END AS outline,
      CASE WHEN common IS NULL AND suffix(shape, 'Exponent') THEN regexp_extract(value, '[eE].*') END AS exponent,
      count(*) AS count, min(value) AS least, max(value) AS most
    FROM shaped GROUP BY ALL`;
}
