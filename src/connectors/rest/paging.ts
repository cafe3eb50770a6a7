/** Where the next page is, by a table's `pagination`. */
import { parseJson, type JsonNode } from '../../sql/values/json.js';
import type { HttpResponse } from '../http/exchange.js';
import { argument, type Argument } from './build-request.js';
import { nodeAt, textOf } from './json-path.js';
import type { Pagination } from './table-definition.js';

export type Paging = Exclude<Pagination, { style: 'none' }>;

export interface Received {
  readonly response: HttpResponse;
  readonly root: JsonNode;
  /** The node at `response_path`. */
  readonly data: JsonNode;
  readonly rows: readonly JsonNode[];
}

/** A link to follow, or the value of the paging parameter. */
export type Position = { readonly link: string } | { readonly value: Argument };

const LINK = /<([^>]*)>((?:[^<"]|"(?:[^"\\]|\\.)*")*)/g;
const LINK_PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;,]*))/g;
const PAGE_PARAMETER = /^_?(p|page[_[.-]?(number|num|no|index)?]?)$/i;
const OFFSET_PARAMETER = /^[_$]?(page[[.])?(offset|skip|start(_?at|_?index)?)]?$/i;

/** A path that starts so names a header, and not a field of the body. */
export const HEADER_PATH = 'header:';

/** RFC 8288: `rel` holds a list of names, in any letter case, and only its first occurrence counts. */
function linkTo({ headers }: HttpResponse, relation: string): string | undefined {
  return [...(headers.link ?? '').matchAll(LINK)].find(([, , parameters = '']) => {
    const rel = [...parameters.matchAll(LINK_PARAMETER)].find(([, name]) => name?.toLowerCase() === 'rel');
    return (rel?.[2] ?? rel?.[3] ?? '').toLowerCase().split(/\s+/).includes(relation);
  })?.[1];
}

export function nextLink(response: HttpResponse): string | undefined {
  return linkTo(response, 'next');
}

export interface LastPage {
  readonly style: 'page' | 'offset';
  readonly param: string;
  readonly start?: number;
}

/** The parameter by which a `last` link, in the Link header or the body, names a later page than this one. */
export function laterLastPage(
  response: HttpResponse,
  linkInBody: (relation: string) => string | undefined,
): LastPage | undefined {
  const parametersOf = (relation: string): URLSearchParams =>
    new URLSearchParams(/\?([^#]*)/.exec(linkTo(response, relation) ?? linkInBody(relation) ?? '')?.[1]);
  for (const [param, last] of parametersOf('last')) {
    const style = PAGE_PARAMETER.test(param) ? 'page' : OFFSET_PARAMETER.test(param) ? 'offset' : undefined;
    const first = parametersOf('first').get(param);
    const here = new URL(response.url).searchParams.get(param) ?? first ?? 1;
    if (style && Number(last) > Number(here))
      return { style, param, start: first === '0' || first === '1' ? Number(first) : undefined };
  }
  return undefined;
}

/** Whether a page has as many rows as were asked for, or a number that servers like for a page size. */
export function looksFull(rows: number, size?: number): boolean {
  return rows === size || (rows >= 10 && (rows % 5 === 0 || Number.isInteger(Math.log2(rows))));
}

/** Of `Content-Range: items 0-24/319`, the value is the total. A path may go on into a header that holds JSON. */
export function valueAt({ response, root }: Received, path: string): JsonNode | undefined {
  if (!path.startsWith(HEADER_PATH)) return nodeAt(root, path);
  const [written = '', ...inside] = path.slice(HEADER_PATH.length).split('.');
  const name = [written, ...inside].join('.').toLowerCase();
  const value = response.headers[name];
  if (typeof value !== 'string') {
    const json = jsonIn(response.headers[written.toLowerCase()]);
    return json && nodeAt(json, inside.join('.'));
  }
  return {
    kind: 'string',
    text: JSON.stringify(name === 'content-range' ? value.replace(/^(?!bytes).*\//, '') : value),
  };
}

/** The object in a header such as `X-Pagination: {"TotalCount":9}`. */
export function jsonIn(header: unknown): JsonNode | undefined {
  try {
    return typeof header === 'string' && header.startsWith('{') ? parseJson(header) : undefined;
  } catch {
    return undefined;
  }
}

export function isSet(node: JsonNode | undefined): node is JsonNode {
  return node !== undefined && !/^(null|false|"(null)?"|\{\s*\}|\[\s*\])$/.test(node.text);
}

/** A count may be spelt `90.0` or `"1,234"`. With two decimals it is a price. */
export function countIn(node?: JsonNode): number | undefined {
  const text = node ? textOf(node) : '';
  return /^(\d+(\.0)?|\d{1,3}(,\d{3})+)$/.test(text) ? Number(text.replaceAll(',', '')) : undefined;
}

/** The longer words are those of Google's Datastore. */
export function flagIn(node?: JsonNode): boolean | undefined {
  const text = node ? textOf(node) : '';
  if (/^(true|1|y|yes|more_results_after_limit|not_finished)$/i.test(text)) return true;
  return /^(false|0|n|no|no_more_results|more_results_after_cursor)$/i.test(text) ? false : undefined;
}

export function firstPosition(paging: Pagination): Position | undefined {
  return 'start' in paging ? { value: argument(paging.start) } : undefined;
}

/** A short page is not taken for the last: servers cap the size that they are asked for. With `goesOn`, nor is an empty one. */
export function nextPosition(
  paging: Paging,
  received: Received,
  read: { readonly pages: number; readonly rows: number },
  goesOn: boolean,
): Position | undefined {
  const { response, rows } = received;
  if (paging.style === 'page' || paging.style === 'offset') {
    if (rows.length === 0 && !(goesOn && paging.style === 'page')) return undefined;
    return { value: argument(paging.start + (paging.style === 'page' ? read.pages : read.rows)) };
  }
  if (paging.next_path === undefined) {
    const link = nextLink(response);
    return link === undefined ? undefined : { link };
  }
  const next = valueAt(received, paging.next_path);
  if (!isSet(next)) return undefined;
  return paging.style === 'link'
    ? { link: textOf(next) }
    : { value: { text: textOf(next), json: next.text } };
}
