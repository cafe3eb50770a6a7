import { present } from '../../../sql/errors.js';
import { INT8, MAX_FIXED_PRECISION, numeric, NUMERIC, type SqlType } from '../../../sql/types/sql-type.js';
import { duckdbType } from '../../../sql/dialects/duckdb/types.js';
import { excerpt } from '../data-file.js';
import { tidied } from '../sql-phrases.js';
import type { TextColumn } from '../text/text-file.js';
import { isNumberShape, NUMBER_SHAPES, type DecimalMark, type NumberShape } from './number-shapes.js';
import { spelledOut, ungrouped } from './number-sql.js';
import type { ValueGroup } from './profile.js';
import type { Caveat, Reading } from './reading.js';

/** What is known of the decimal mark from outside a column. Files with the same delimiter share one. */
export interface MarkContext {
  /** The mark that the `decimal_separator` option or the file's format sets. */
  readonly stated?: DecimalMark;
  /** The marks that the table's other columns have. */
  readonly shown: readonly DecimalMark[];
  readonly delimiter?: string;
}

const MARK_HINT = "Set decimal_separator => '.' or ',', or keep the column as text with the types option.";

function shapeOf({ shape }: ValueGroup): NumberShape | undefined {
  return isNumberShape(shape) ? NUMBER_SHAPES[shape] : undefined;
}

/** The decimal marks that some of these values prove, as `1.5` proves a point. */
export function shownMarks(groups: readonly ValueGroup[]): DecimalMark[] {
  const shapes = groups.flatMap((group) => shapeOf(group) ?? []);
  return [
    ...new Set(shapes.flatMap(({ marks, isDoubtful }) => (marks.length === 1 && !isDoubtful ? marks : []))),
  ];
}

export type Marks = ReadonlyMap<TextColumn, DecimalMark>;

/**
 * The decimal mark of one column in each of its files, or the reason why it is ambiguous. A file says nothing of the
 * mark in files with another delimiter: `1.234` may be a fraction in one, and a thousand in the other.
 */
export function chooseMarks(
  columns: readonly TextColumn[],
  contextOf: (column: TextColumn) => MarkContext,
): Marks | Caveat {
  const marks = new Map<TextColumn, DecimalMark>();
  for (const context of new Set(columns.map(contextOf))) {
    const alike = columns.filter((column) => contextOf(column) === context);
    const isMarked = alike.some(({ kinds }) => kinds.includes('number'));
    const groups = alike.flatMap(({ profile }) => profile.groups);
    const mark = chooseMark(groups, isMarked ? { ...context, stated: '.' } : context);
    if (typeof mark !== 'string') return mark;
    for (const column of alike) marks.set(column, mark);
  }
  return marks;
}

function chooseMark(groups: readonly ValueGroup[], context: MarkContext): DecimalMark | Caveat {
  const unsettled = groups.filter((group) => shapeOf(group)?.isAmbiguous ?? group.shape === 'pointGroups');
  const mark =
    context.stated ?? shownMarks(groups)[0] ?? (unsettled.length > 0 ? likelyMark(unsettled, context) : '.');
  if (mark === undefined) {
    const example = excerpt(unsettled[0]?.examples[1] ?? '');
    return {
      message: `nothing shows whether ${example} has a decimal mark or a thousands separator`,
      hint: MARK_HINT,
    };
  }
  const misfit = groups.find((group) => shapeOf(group)?.marks.includes(mark) === false);
  if (!misfit) return mark;
  return {
    message: `${excerpt(misfit.examples[1])} is no number where the decimal mark is "${mark}"`,
    hint: MARK_HINT,
  };
}

/**
 * Guesses the mark of values such as `1,234` from the table's other columns and the delimiter. A comma-separated
 * file is unlikely to have decimal commas, and one separated by semicolons often has them.
 */
function likelyMark(
  unsettled: readonly ValueGroup[],
  { shown, delimiter }: MarkContext,
): DecimalMark | undefined {
  if (shown.length === 1) return shown[0] === ',' && delimiter === ',' ? undefined : shown[0];
  const onlyPoints = unsettled.every(({ shape }) => shape === 'pointOrThousands');
  return onlyPoints && delimiter !== ';' && (shown.length === 0 || delimiter === ',') ? '.' : undefined;
}

/** Whether values that all have the shapes of numbers are rather codes, such as `00731` or `+4930123`. */
export function areCodes(groups: readonly ValueGroup[]): boolean {
  if (groups.some(({ shape }) => shape === 'leadingZero')) return true;
  if (groups.every(({ shape }) => shape === 'nonFinite')) return true;
  const isPlainer = (group: ValueGroup): boolean =>
    group.shape === 'integer' ? group.examples[0].startsWith('-') : !shapeOf(group)?.isDoubtful;
  return (
    groups.some((group) => shapeOf(group)?.isDoubtful && group.shape !== 'pointGroups') &&
    !groups.some(isPlainer)
  );
}

type MarkedGroup = ValueGroup & { readonly mark: DecimalMark };

export function numberReading(marks: Marks, isTidy: boolean): Reading {
  const groups = [...marks].flatMap(([{ profile }, mark]) =>
    profile.groups.filter(({ shape }) => shape !== 'blank').map((group) => ({ ...group, mark })),
  );
  const type = narrowestType(groups);
  const isPlain = ({ shape, mark }: MarkedGroup): boolean =>
    shape === 'integer' || (mark === '.' && (shape === 'point' || shape === 'pointOrThousands'));
  if (type !== NUMERIC && isTidy && groups.every(isPlain)) {
    return { type, parsedAs: duckdbType(type), value: (cell) => cell };
  }
  const needsSpelling = type === NUMERIC || groups.some(({ shape }) => shape.endsWith('Exponent'));
  return {
    type,
    value(text, column) {
      const number = ungrouped(isTidy ? text : tidied(text), present(marks.get(column)));
      return `CAST(${needsSpelling ? spelledOut(number) : number} AS ${duckdbType(type)})`;
    },
  };
}

function narrowestType(groups: readonly MarkedGroup[]): SqlType {
  let [whole, scale, fitsInt8] = [1, 0, true];
  for (const { shape, examples, mark } of groups) {
    if (shape === 'nonFinite') return NUMERIC;
    for (const example of examples) {
      const [mantissa = '', exponent = '0'] = example.split(/e/i);
      const [before = '', after = ''] = mantissa.split(mark).map((part) => part.replace(/\D/g, ''));
      const digits = before.length + Number(exponent);
      whole = Math.max(whole, digits);
      scale = Math.max(scale, after.length - Number(exponent));
      fitsInt8 &&=
        digits <= 18 || (shape === 'integer' && BigInt.asIntN(64, BigInt(example)) === BigInt(example));
    }
  }
  if (scale === 0 && fitsInt8) return INT8;
  return whole + scale <= MAX_FIXED_PRECISION ? numeric(whole + scale, scale) : NUMERIC;
}
