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

function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join()}]`;
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value);
  return jsonObject(Object.entries(value).map(([key, item]) => [key, toJson(item)]));
}

function jsonObject(members: readonly (readonly [string, string])[]): string {
  return `{${[...new Map(members)].map(([key, json]) => `${JSON.stringify(key)}:${json}`).join()}}`;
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
  const { method = 'GET', path, query = {}, body = {}, params_in } = definition;
  const url = client.url(present(fillPath(definition, lookup)));
  const search = new URLSearchParams([...url.searchParams, ...new URLSearchParams(/\?.*/s.exec(path)?.[0])]);
  for (const [name, values] of Object.entries(query))
    for (const value of [values].flat()) search.append(name, String(value));
  const members = Object.entries(body).map(([key, value]): [string, string] => [key, toJson(value)]);

  const set = (name: string, values: readonly Argument[], isList = false): void => {
    const json = values.map((value) => value.json).join();
    if (params_in === 'body') return void members.push([name, isList ? `[${json}]` : json]);
    search.delete(name);
    for (const { text } of values) search.append(name, text);
  };
  for (const [column, values] of lookup) {
    const filter = filterOn(definition, column);
    if (!filter) continue;
    if (filter.separator === undefined) set(filter.param, values, filter.max_values > 1);
    else set(filter.param, [argument(values.map(({ text }) => text).join(filter.separator))]);
  }
  for (const [name, value] of paging) set(name, [value]);

  // Only servers that read a query as a form take `+` for a space.
  url.search = search.toString().replaceAll('+', '%20');
  return { method, url, body: method === 'POST' ? jsonObject(members) : undefined };
}
