import { NirvError, SqlState } from '../../sql/errors.js';
import { parseJson } from '../../sql/values/json.js';
import type { CallContext } from '../contract.js';
import { argument } from './build-request.js';
import { fieldsOf } from './json-path.js';
import { planLookups } from './lookups.js';
import type { PageSource } from './page-source.js';
import type { Endpoint } from './rest-table.js';
import type { SeenFields } from './seen-fields.js';
import { requiredColumns } from './table-definition.js';

/** Adds the first page that has rows to what is known of a table. */
export async function sampleFields(
  endpoint: Endpoint,
  seen: SeenFields,
  source: PageSource,
  context: CallContext,
): Promise<void> {
  const { definition, label } = endpoint;
  const sample = new Map(
    Object.entries(definition.sample ?? {}).map(([name, value]) => [name, argument(value)]),
  );
  const unknown = (reason: string, hint: string): NirvError =>
    new NirvError(SqlState.indeterminateDatatype, `the columns of ${label} cannot be inferred: ${reason}`, {
      hint,
    });
  const required = requiredColumns(definition);
  const missing = required.find((name) => !sample.has(name));
  if (missing !== undefined)
    throw unknown(
      `a request needs "${missing}"`,
      `Declare its columns, or give sample = { ${missing} = … }.`,
    );

  const wanted = new Map([...sample].map(([name, value]) => [name, [value]]));
  for (const lookup of planLookups(endpoint, wanted).list()) {
    for await (const { rows } of source.pages(endpoint, lookup, context, 1)) {
      if (rows.length === 0) continue;
      for (const row of rows) seen.add(fieldsOf(row));
      // A parameter that the rows do not repeat takes its type from the sample.
      const names = seen.columns().map(({ name }) => name);
      const others = [...sample].filter(([name]) => required.includes(name) && !names.includes(name));
      seen.add(new Map(others.map(([name, { json }]) => [name, parseJson(json)])));
      break;
    }
  }
  if (seen.columns().length === 0) throw unknown('it has no rows with fields', 'Declare its columns.');
}
