import type { JsonNode } from '../../sql/values/json.js';
import { nameOf } from './envelope.js';
import { fieldsOf, textOf } from './json-path.js';
import { looksFull } from './paging.js';

const AMOUNT = /amount|price|total|cost|cents|balance/;
/** Fields that number the rows, whose sum can match a total only by chance. */
const NUMBERING = /(^|[_-])(id|ID|index|rank|position|number)$|[a-z](Id|ID|Index|Number)$|^Id$/;

/**
 * Whether a total is likelier the sum of a field of the rows than their number. A full page, or a field that is the same
 * in every row, suggests that the sum matches by chance. For the prices or quantities of an order it takes both.
 */
export function isSumOfRows(total: number, rows: readonly JsonNode[]): boolean {
  return sumsOf(rows).some(({ name, sum, isConstant }) => {
    const isFull = looksFull(rows.length);
    const isChance =
      AMOUNT.test(name) || /^(quantity|qty)$/.test(name) ? isConstant && isFull : isConstant || isFull;
    return Math.abs(sum - total) < 0.005 && !isChance;
  });
}

/** Taxes and discounts move an order's total away from the sum of its lines, but not far. Undefined if the rows have no prices. */
export function isNearPriceOfRows(total: number, rows: readonly JsonNode[]): boolean | undefined {
  const amounts = sumsOf(rows).filter(({ name }) => AMOUNT.test(name));
  return amounts.length === 0 ? undefined : amounts.some(({ sum }) => total > sum / 2 && total < sum * 2);
}

function sumsOf(rows: readonly JsonNode[]): { name: string; sum: number; isConstant: boolean }[] {
  const columns = new Map<string, number[]>();
  const add = (name: string, value: number): void => {
    if (!columns.get(name)?.push(value)) columns.set(name, [value]);
  };
  for (const row of rows) {
    const values = new Map(
      [...fieldsOf(row)]
        .filter(([key, { kind }]) => (kind === 'number' || kind === 'string') && !NUMBERING.test(key))
        .map(([key, node]) => [nameOf(key), Number(textOf(node))]),
    );
    const quantity = values.get('quantity') ?? values.get('qty') ?? 1;
    for (const [name, value] of values) {
      add(name, value);
      if (AMOUNT.test(name)) add(`${name} times quantity`, value * quantity);
    }
  }
  return [...columns]
    .map(([name, values]) => ({
      name,
      sum: values.reduce((sum, value) => sum + value),
      isConstant: values.length > 1 && new Set(values).size === 1,
    }))
    .filter(({ sum }) => !Number.isNaN(sum));
}
