/** Functions that choose among their arguments, or count them. */
import { compareValues } from '../values/compare.js';
import type { Value } from '../values/value.js';
import { lenient, type Definition } from './definition.js';

function extreme(name: 'greatest' | 'least'): Definition {
  const wanted = name === 'greatest' ? 1 : -1;
  return lenient(name, ['...element'], 'element', (values, { result }) =>
    values.reduce<Value>(
      (best, each) =>
        best === null || (each !== null && compareValues(each, best, result) * wanted > 0) ? each : best,
      null,
    ),
  );
}

export const CONDITIONALS: readonly Definition[] = [
  extreme('greatest'),
  extreme('least'),
  lenient('num_nulls', ['...any'], 'int4', (values) => values.filter((value) => value === null).length),
  lenient('num_nonnulls', ['...any'], 'int4', (values) => values.filter((value) => value !== null).length),
];
