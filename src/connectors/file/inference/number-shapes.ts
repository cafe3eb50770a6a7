/** The ways that numbers are written. A value has the first shape that it matches. */

export type DecimalMark = '.' | ',';

export interface NumberShape {
  readonly pattern: string;
  /** The decimal marks under which it is a number. With two, it says nothing of the column's mark. */
  readonly marks: readonly DecimalMark[];
  /** Whether the two marks give two different numbers. */
  readonly isAmbiguous?: true;
  /**
   * It may well be a code, an IP address or a phone number. It counts as a number only if the column has
   * clearer ones.
   */
  readonly isDoubtful?: true;
}

const WHOLE = '(0|[1-9]\\d*)';
const LEAD = '[+-]?[1-9]\\d{0,2}';
const SPACED = `${LEAD}([ '’]\\d{3})+`;
const COMMAS = `${LEAD}(,\\d\\d)*(,\\d{3})+`;
const POINTS = `${LEAD}(\\.\\d{3})+`;
const EITHER = ['.', ','] as const;

export const NUMBER_SHAPES = {
  integer: { pattern: `-?${WHOLE}`, marks: EITHER },
  pointOrThousands: { pattern: `${LEAD}\\.\\d{3}`, marks: EITHER, isAmbiguous: true },
  point: { pattern: `[+-]?${WHOLE}?\\.\\d+`, marks: ['.'] },
  commaOrThousands: { pattern: `${LEAD},\\d{3}`, marks: EITHER, isAmbiguous: true },
  comma: { pattern: `[+-]?${WHOLE},\\d+`, marks: [','] },
  leadingZero: { pattern: '[+-]?0\\d+(\\.\\d+)?', marks: EITHER, isDoubtful: true },
  plusInteger: { pattern: `\\+${WHOLE}`, marks: EITHER, isDoubtful: true },
  pointExponent: { pattern: `[+-]?${WHOLE}\\.\\d+[eE][+-]?\\d{1,3}`, marks: ['.'] },
  commaExponent: { pattern: `[+-]?${WHOLE},\\d+[eE][+-]?\\d{1,3}`, marks: [','] },
  signedExponent: { pattern: `[+-]?${WHOLE}[eE][+-]\\d{1,3}`, marks: EITHER },
  bareExponent: { pattern: `[+-]?${WHOLE}[eE]\\d{1,3}`, marks: EITHER, isDoubtful: true },
  groupedPoint: { pattern: `${COMMAS}(\\.\\d+)?|${SPACED}\\.\\d+`, marks: ['.'] },
  groupedComma: { pattern: `(${POINTS}|${SPACED}),\\d+`, marks: [','] },
  pointGroups: { pattern: POINTS, marks: [','], isDoubtful: true },
  spaceGroups: { pattern: SPACED, marks: EITHER, isDoubtful: true },
  nonFinite: { pattern: '(?i:nan|[+-]?inf(inity)?)', marks: EITHER },
} as const satisfies Record<string, NumberShape>;

export type NumberShapeName = keyof typeof NUMBER_SHAPES;

export function isNumberShape(shape: string): shape is NumberShapeName {
  return Object.hasOwn(NUMBER_SHAPES, shape);
}

export function anyNumberPattern(mark?: DecimalMark): string {
  const shapes: NumberShape[] = Object.values(NUMBER_SHAPES);
  const fitting = shapes.filter(({ marks }) => mark === undefined || marks.includes(mark));
  return fitting.map(({ pattern }) => pattern).join('|');
}
