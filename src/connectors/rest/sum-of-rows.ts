import type { JsonNode } from '../../sql/values/json.js';
import { nameOf } from './envelope.js';
import { fieldsOf, textOf } from './json-path.js';

const AMOUNT = /amount|price|total|cost|cents|balance/;
/** Fields that number the rows, whose sum can match a total only by chance. */
const NUMBERING = /(^|[_-])(id|ID|index|rank|position|number)$|[a-z](Id|ID|Index|Number)$|^Id$/;

/** Whether a total is the sum of a field of the rows, and so may not be their number. */
export function isSumOfRows(total: number, rows: readonly JsonNode[]): boolean {
  return sumsOf(rows).some(([, sum]) => Math.abs(sum - total) < 0.005);
}

/** Taxes and discounts move an order's total away from the sum of its lines, but not far. */
export function mayBePriceOfRows(total: number, rows: readonly JsonNode[]): boolean {
  const amounts = sumsOf(rows).filter(([name]) => AMOUNT.test(name));
  return amounts.length === 0 || amounts.some(([, sum]) => total > sum / 2 && total < sum * 2);
}

function sumsOf(rows: readonly JsonNode[]): [string, number][] {
  const sums = new Map<string, number>();
  const add = (name: string, value: number): void => void sums.set(name, (sums.get(name) ?? 0) + value);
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
  return [...sums].filter(([, sum]) => !Number.isNaN(sum));
}
