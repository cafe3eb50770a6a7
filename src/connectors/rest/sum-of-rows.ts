import type { JsonNode } from '../../sql/values/json.js';
import { nameOf } from './envelope.js';
import { fieldsOf, textOf } from './json-path.js';

const AMOUNT = /amount|price|total|cost|cents|balance/;
const TALLY = /^(count|quantity|qty|size|sum|votes)$/;

interface Surroundings {
  /** The total stands beside a currency, a tax or the like. */
  readonly isAmongMoney: boolean;
  /** The total is a field of the record that the rows are a part of. */
  readonly isOfRecord: boolean;
}

/** Whether a total adds up something in the rows, and so is not their number. */
export function isSumOfRows(
  total: number,
  rows: readonly JsonNode[],
  { isAmongMoney, isOfRecord }: Surroundings,
): boolean {
  const sums = [...sumsOf(rows)].filter(([, sum]) => !Number.isNaN(sum));
  if (sums.some(([, sum]) => Math.abs(sum - total) < 0.005)) return true;
  const amounts = sums.filter(([name]) => AMOUNT.test(name));
  if (amounts.length === 0) return isAmongMoney;
  // Taxes and discounts move an order's total away from the sum of its lines, but not far.
  return (isAmongMoney || isOfRecord) && amounts.some(([, sum]) => total > sum / 2 && total < sum * 2);
}

function sumsOf(rows: readonly JsonNode[]): Map<string, number> {
  const sums = new Map<string, number>();
  const add = (name: string, value: number): void => void sums.set(name, (sums.get(name) ?? 0) + value);
  for (const row of rows) {
    const values = new Map(
      [...fieldsOf(row)]
        .filter(([, { kind }]) => kind === 'number' || kind === 'string')
        .map(([key, node]) => [nameOf(key), Number(textOf(node))]),
    );
    const quantity = values.get('quantity') ?? values.get('qty') ?? 1;
    for (const [name, value] of values) {
      if (AMOUNT.test(name)) add(`${name} times quantity`, value * quantity);
      if (AMOUNT.test(name) || TALLY.test(name)) add(name, value);
    }
  }
  return sums;
}
