import { INT8, MAX_FIXED_PRECISION, numeric, NUMERIC, type SqlType } from '../../../sql/types.js';
import { duckdbType } from '../../../sql/writer/dialects/duckdb-types.js';
import { excerpt } from '../data-file.js';
import { tidied } from '../sql-phrases.js';
import { isNumberShape, NUMBER_SHAPES, type DecimalMark, type NumberShape } from './number-shapes.js';
import { spelledOut, ungrouped } from './number-sql.js';
import type { ValueGroup } from './profile.js';
import type { Caveat, Reading } from './reading.js';

/** What is known of the decimal mark from outside a column. */
export interface MarkContext {
  /** By the user, or by the format. */
  readonly stated?: DecimalMark;
  /** The marks that the table's other columns have. */
  readonly shown: readonly DecimalMark[];
  readonly delimiter?: string;
}

const MARK_HINT = "Set decimal_separator => '.' or ',', or keep the column as text with the types option.";

function shapeOf({ shape }: ValueGroup): NumberShape | undefined {
  return isNumberShape(shape) ? NUMBER_SHAPES[shape] : undefined;
}

/** The marks that these values can only be read with. */
export function shownMarks(groups: readonly ValueGroup[]): DecimalMark[] {
  const shapes = groups.flatMap((group) => shapeOf(group) ?? []);
  return [
    ...new Set(shapes.flatMap(({ marks, isDoubtful }) => (marks.length === 1 && !isDoubtful ? marks : []))),
  ];
}

/** The decimal mark of the numbers among these values, or why there is no telling. */
export function chooseMark(groups: readonly ValueGroup[], context: MarkContext): DecimalMark | Caveat {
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

/** Commas between fields speak against a decimal comma, and semicolons against assuming a point. */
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

export function numberReading(groups: readonly ValueGroup[], mark: DecimalMark, isTidy: boolean): Reading {
  const type = narrowestType(groups, mark);
  const plainShapes = mark === '.' ? ['integer', 'point', 'pointOrThousands'] : ['integer'];
  if (type !== NUMERIC && isTidy && groups.every(({ shape }) => plainShapes.includes(shape))) {
    return { type, parsedAs: duckdbType(type), value: (cell) => cell };
  }
  const needsSpelling = type === NUMERIC || groups.some(({ shape }) => shape.endsWith('Exponent'));
  return {
    type,
    value(text) {
      const number = ungrouped(isTidy ? text : tidied(text), mark);
      return `CAST(${needsSpelling ? spelledOut(number) : number} AS ${duckdbType(type)})`;
    },
  };
}

function narrowestType(groups: readonly ValueGroup[], mark: DecimalMark): SqlType {
  let [whole, scale, fitsInt8] = [1, 0, true];
  for (const { shape, examples } of groups) {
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
