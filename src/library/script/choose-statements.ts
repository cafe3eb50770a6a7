import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import type { RunOptions } from '../types.js';
import type { ScriptStatement } from './split-script.js';

function invalid(message: string, hint?: string): NirvError {
  return new NirvError(SqlState.invalidParameterValue, message, { hint });
}

function spansIn(range: string, count: number): [number, number][] {
  return range.split(',').map((part) => {
    const [found, first = '', dash, last = ''] = /^\s*(\d*)(-)?(\d*)\s*$/.exec(part) ?? [];
    const [from, to] = [Number(first || 1), Number(dash ? last || count : first)];
    if (!found || from < 1 || from > to || to > count)
      throw invalid(
        `"${part}" is not a range within the script's ${count} statements`,
        'Write it as 3, 2-5, 4- or 1,7-9.',
      );
    return [from, to];
  });
}

function holds(name: string, pattern: string): boolean {
  let at = 0;
  return pattern
    .toLowerCase()
    .split('*')
    .every((piece) => {
      const found = name.toLowerCase().indexOf(piece, at);
      at = found + piece.length;
      return found >= 0;
    });
}

/** Those that pass every filter. A filter that leaves none is a slip. */
export function chooseStatements(
  all: readonly ScriptStatement[],
  { range, name, keyword }: RunOptions,
): ScriptStatement[] {
  if (all.length === 0) throw new NirvError(SqlState.syntaxError, 'the script holds no statement');
  const spans = range === undefined ? undefined : spansIn(range, all.length);
  const chosen = all.filter(
    (each) =>
      (!spans || spans.some(([from, to]) => each.number >= from && each.number <= to)) &&
      (name === undefined || (each.name !== undefined && holds(each.name, name))) &&
      (keyword === undefined ||
        each.lexemes.some(({ text }) => text.replaceAll('"', '').toLowerCase() === keyword.toLowerCase())),
  );
  if (chosen.length > 0) return chosen;
  throw invalid(
    'no statement of the script passes the filters',
    didYouMean(
      name ?? '',
      all.flatMap((each) => each.name ?? []),
    ),
  );
}
