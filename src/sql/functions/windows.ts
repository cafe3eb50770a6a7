/** The functions that exist only with OVER. */
import { valueType } from './aggregates.js';
import { aggregate, type Definition, type Parameter, type Returns } from './definition.js';

function windowed(name: string, parameters: readonly Parameter[], returns: Returns): Definition {
  return aggregate(name, parameters, returns, { windowOnly: true });
}

export const WINDOWS: readonly Definition[] = [
  ...['row_number', 'rank', 'dense_rank'].map((name) => windowed(name, [], 'int8')),
  ...['percent_rank', 'cume_dist'].map((name) => windowed(name, [], 'float8')),
  windowed('ntile', ['int4'], 'int4'),
  ...['lag', 'lead'].flatMap((name) => [
    windowed(name, ['element'], valueType),
    windowed(name, ['element', 'int4'], valueType),
    windowed(name, ['element', 'int4', 'element'], valueType),
  ]),
  ...['first_value', 'last_value'].map((name) => windowed(name, ['element'], valueType)),
  windowed('nth_value', ['element', 'int4'], valueType),
];
