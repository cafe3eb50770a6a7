/** Chooses the one type that holds every value of a column. Where there is doubt, that is text. */
import { BOOL, INTERVAL, JSON_TYPE, TEXT, TIME, type SqlType } from '../../../sql/types/sql-type.js';
import { duckdbType } from '../../../sql/dialects/duckdb/types.js';
import { excerpt } from '../data-file.js';
import { tidied } from '../sql-phrases.js';
import type { TextColumn } from '../text/text-file.js';
import type { DateFormat } from './date-format.js';
import { datetimeReading, isDateGroup } from './infer-datetime.js';
import { areCodes, chooseMarks, numberReading, type MarkContext } from './infer-number.js';
import { isNumberShape } from './number-shapes.js';
import { countValues, type ValueGroup } from './profile.js';
import type { Caveat, Reading } from './reading.js';

export interface ReadingContext {
  readonly markContext: (column: TextColumn) => MarkContext;
  readonly dateFormat?: DateFormat;
}

const WITH_UNIT = /^-?\p{Sc} ?-?[\d.,]+$|^-?[\d.,]+(?: ?[\p{Sc}%]| \p{L}{1,3})$/u;

const DECIMAL_COMMA: Caveat = {
  message: 'is read as numbers with a decimal comma',
  hint: "Confirm this with decimal_separator => ',', or declare the column as text with the types option.",
};

const JSON_READING: Reading = {
  type: JSON_TYPE,
  value: (text, { json }) => json ?? `CAST(to_json(${text}) AS VARCHAR)`,
};

/** @param columns The same column in each file that has it. */
export function inferReading(columns: readonly TextColumn[], context: ReadingContext): Reading {
  const kinds = new Set(columns.flatMap((column) => column.kinds));
  if (kinds.has('nested')) return JSON_READING;
  const all = columns.flatMap(({ profile }) => profile.groups);
  // A JSON string is never read as a number or a boolean. It may be a date or a time, for which JSON has no type.
  const isMarkedText = kinds.has('string');
  const groups = all.filter(({ shape }) => shape !== 'blank');
  const isTidy = all.every(({ isUntidy }) => !isUntidy);
  const every = (test: (group: ValueGroup) => boolean): boolean => groups.length > 0 && groups.every(test);

  if (every(isDateGroup)) {
    const reading = datetimeReading(groups, context.dateFormat, isTidy);
    return 'type' in reading ? reading : asText(reading);
  }
  if (kinds.has('duration')) {
    const stray = groups.find(({ shape }) => shape !== 'time' && shape !== 'duration');
    return stray ? asText(strayCaveat(stray, 'a duration')) : castReading(INTERVAL, isTidy);
  }
  if (every(({ shape }) => shape === 'time')) return castReading(TIME, isTidy);
  if (isMarkedText && kinds.size === 1) return asText(strayValue(groups, [isDateGroup]));
  if (!isMarkedText && every(isBoolean)) return castReading(BOOL, isTidy);
  if (!isMarkedText && every(isNumber)) {
    // In JSON, `12E3` is surely a number.
    const unsure = kinds.has('number') ? groups.filter(({ shape }) => shape !== 'bareExponent') : groups;
    if (unsure.length > 0 && areCodes(unsure)) return asText();
    const marks = chooseMarks(columns, context.markContext);
    if ('message' in marks) return asText(marks);
    const reading = numberReading(marks, isTidy);
    const mayBeLists = [...marks].some(([column, mark]) => {
      const { delimiter, stated } = context.markContext(column);
      return mark === ',' && delimiter === ',' && stated === undefined;
    });
    return mayBeLists ? { ...reading, caveat: DECIMAL_COMMA } : reading;
  }
  const mixed = {
    message: 'it mixes strings with other values',
    hint: 'Choose its type with the types option.',
  };
  return asText(
    strayValue(groups, [isNumber, isDateGroup, isBoolean]) ??
      (kinds.size > 1 && isMarkedText ? mixed : undefined),
  );
}

function isNumber({ shape }: ValueGroup): boolean {
  return isNumberShape(shape);
}

function isBoolean({ shape }: ValueGroup): boolean {
  return shape === 'boolean';
}

function castReading(type: SqlType, isTidy: boolean): Reading {
  if (isTidy) return { type, parsedAs: duckdbType(type), value: (cell) => cell };
  return { type, value: (text) => `CAST(${tidied(text)} AS ${duckdbType(type)})` };
}

function asText(reason?: Caveat): Reading {
  const caveat = reason && { message: `is read as text: ${reason.message}`, hint: reason.hint };
  return { type: TEXT, value: (text) => text, caveat };
}

/** Names a value that keeps a column from the type that at least half of its values have. */
function strayValue(
  groups: readonly ValueGroup[],
  families: readonly ((group: ValueGroup) => boolean)[],
): Caveat | undefined {
  const [example = ''] = groups[0]?.examples ?? [];
  if (example && groups.every(({ examples }) => examples.every((each) => WITH_UNIT.test(each)))) {
    return {
      message: `${excerpt(example)} has a unit`,
      hint: 'Remove the unit in the query, with replace(), and cast the rest.',
    };
  }
  const total = countValues(groups);
  const family = families.find((test) => countValues(groups.filter(test)) * 2 >= total);
  const stray = family && groups.find((group) => !family(group));
  if (!stray || groups.some(({ shape }) => shape === 'leadingZero')) return undefined;
  const noun = family === isNumber ? 'a number' : family === isBoolean ? 'a boolean' : 'a date';
  return strayCaveat(stray, noun);
}

function strayCaveat(stray: ValueGroup, noun: string): Caveat {
  return {
    message: `${excerpt(stray.examples[0])} is not ${noun}`,
    hint: 'If it stands for a missing value, list it in null_values. If the column is text, say so with the types option.',
  };
}
