import type { Reading } from './accept-plan.js';
import { planLookups } from './lookups.js';
import { filterOn, PATH_PARAMETER } from './table-definition.js';

/** For EXPLAIN. The table's fixed query is left out, since it may hold a key. */
export function describeReading({ table, wanted, limit, shipped }: Reading): string {
  const { definition } = table;
  const { sent } = planLookups(table, wanted);
  const shown = (column: string): string => {
    const [only, other] = sent.get(column)?.flat() ?? [];
    return only && !other && !shipped.includes(column) ? encodeURIComponent(only.text) : `{${column}}`;
  };
  const path = definition.path
    .replace(/\?.*/s, '')
    .replace(PATH_PARAMETER, (_, column: string) => shown(column));
  const query = [...sent.keys()].flatMap((column) => {
    const filter = filterOn(definition, column);
    return filter ? [`${filter.param}=${shown(column)}`] : [];
  });
  const end = limit && limit.count < Infinity ? `, until ${limit.offset + limit.count} rows` : '';
  return `${definition.method ?? 'GET'} ${path}${query.length > 0 ? '?' : ''}${query.join('&')}${end}`;
}
