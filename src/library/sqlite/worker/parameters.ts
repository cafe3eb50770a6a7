/**
 * better-sqlite3 binds every number as a REAL, so `7 / ?` with 2 is 3.5. Where that cannot show, a whole
 * number is an integer here instead, which lets a source use its index.
 */
import type { Parameter, Token } from '../../../engine/index.js';
import { BYTEA, FLOAT8, INT8 } from '../../../sql/types/sql-type.js';
import type { StoredValue } from '../messages.js';
import { keywordOf } from './keywords.js';

const COMPARISONS = ['=', '==', '!=', '<>', '<', '<=', '>', '>=', 'is', 'not', 'between', 'and'];
const ARITHMETIC = ['+', '-', '*', '/', '||'];
/** What may stand before a list of things that are compared or counted. */
const LISTS = ['in', 'limit', 'substr', 'substring', 'round', 'char', 'zeroblob', 'ntile', 'nth_value'];

/** The positions of the parameters whose value may reach a result or a calculation. */
export function calculatedParameters(
  tokens: readonly Token[],
  names: readonly (string | undefined)[],
): Set<number> {
  const calculated = new Set<number>();
  const lists = [''];
  let count = 0;
  tokens.forEach((token, index) => {
    const [before, word, after] = [
      keywordOf(tokens[index - 1]),
      keywordOf(token),
      keywordOf(tokens[index + 1]),
    ];
    if (word === '(') lists.push(before);
    else if (word === ')') lists.pop();
    else if (word === 'select' || word === 'limit') lists.splice(-1, 1, word);
    if (token.kind !== 'parameter') return;
    const numbered = token.value.startsWith('?')
      ? Number(token.value.slice(1)) - 1
      : names.indexOf(token.value);
    const position = token.value === '?' ? count : numbered;
    count = Math.max(count, position + 1);
    const compared = COMPARISONS.includes(before) || COMPARISONS.includes(after);
    const inArithmetic = ARITHMETIC.includes(before) || ARITHMETIC.includes(after);
    const counted = lists.at(-1) === 'limit' || ['preceding', 'following'].includes(after);
    if (!counted && (inArithmetic || !(compared || LISTS.includes(lists.at(-1) ?? ''))))
      calculated.add(position);
  });
  return calculated;
}

export function toParameter(value: StoredValue, calculated: boolean): Parameter {
  if (value === null || typeof value === 'string') return { value };
  if (value instanceof Uint8Array) return { type: BYTEA, value };
  if (typeof value === 'number' && (calculated || !Number.isSafeInteger(value)))
    return { type: FLOAT8, value };
  return { type: INT8, value: BigInt(value) };
}
