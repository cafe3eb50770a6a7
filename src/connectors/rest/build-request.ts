/** A table's definition and some values, as a request. Every value is encoded here. */
import { present } from '../../sql/errors.js';
import type { HttpRequest } from '../http/exchange.js';
import type { HttpClient } from '../http/http-client.js';
import { filterOn, PATH_PARAMETER, type TableDefinition } from './table-definition.js';

/** A value as a URL spells it, and as a body does. */
export interface Argument {
  readonly text: string;
  readonly json: string;
}

/** The values that one request asks for, by column. */
export type Lookup = ReadonlyMap<string, readonly Argument[]>;

export function argument(value: string | number | bigint | boolean): Argument {
  return { text: String(value), json: toJson(value) };
}

/** A value that is already JSON, and keeps its digits. */
class Written {
  constructor(readonly json: string) {}
}

function toJson(value: unknown): string {
  if (value instanceof Written) return value.json;
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join()}]`;
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${toJson(item)}`);
  return `{${members.join()}}`;
}

/** A copy of `object` with a value put at the end of these keys. */
function withMember(object: unknown, [key, ...rest]: readonly string[], json: string): unknown {
  if (key === undefined) return new Written(json);
  const members = new Map(typeof object === 'object' && object !== null ? Object.entries(object) : []);
  return Object.fromEntries(members.set(key, withMember(members.get(key), rest, json)));
}

/** Undefined when a value would name another path, as an empty one or `..` would. No row has such a key. */
export function fillPath({ path }: TableDefinition, lookup: Lookup): string | undefined {
  const [template = ''] = path.split('?');
  const segments = template.split('/').map((segment) => {
    const filled = segment.replace(PATH_PARAMETER, (_, name: string) =>
      encodeURIComponent(present(lookup.get(name)?.[0]).text),
    );
    return filled !== segment && /^\.{0,2}$/.test(filled) ? undefined : filled;
  });
  return segments.includes(undefined) ? undefined : segments.join('/');
}

export function buildRequest(
  client: HttpClient,
  definition: TableDefinition,
  lookup: Lookup,
  paging: ReadonlyMap<string, Argument>,
): HttpRequest {
  const { method = 'GET', path, query = {}, params_in, pagination } = definition;
  const url = client.url(present(fillPath(definition, lookup)));
  const search = new URLSearchParams([...url.searchParams, ...new URLSearchParams(/\?.*/s.exec(path)?.[0])]);
  for (const [name, values] of Object.entries(query))
    for (const value of [values].flat()) search.append(name, String(value));
  let body: unknown = definition.body ?? {};

  const set = (name: string, values: readonly Argument[], isList = false, place = params_in): void => {
    const json = values.map((value) => value.json).join();
    if (place === 'body') return void (body = withMember(body, [name], isList ? `[${json}]` : json));
    search.delete(name);
    for (const { text } of values) search.append(name, text);
  };
  for (const [column, values] of lookup) {
    const filter = filterOn(definition, column);
    if (!filter) continue;
    if (filter.separator === undefined) set(filter.param, values, filter.max_values > 1);
    else set(filter.param, [argument(values.map(({ text }) => text).join(filter.separator))]);
  }
  const pagingIn = pagination.style === 'none' ? undefined : pagination.params_in;
  for (const [name, value] of paging) {
    if (pagingIn === 'body' && method === 'POST') body = withMember(body, name.split('.'), value.json);
    else set(name, [value], false, pagingIn ? 'query' : params_in);
  }

  // Only servers that read a query as a form take `+` for a space.
  url.search = search.toString().replaceAll('+', '%20');
  return { method, url, body: method === 'POST' ? toJson(body) : undefined };
}
