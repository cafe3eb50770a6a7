/** Where the next page is, by a table's `pagination`. */
import type { JsonNode } from '../../sql/values/json.js';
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

/** A path that starts so names a header, and not a field of the body. */
export const HEADER_PATH = 'header:';

/** RFC 8288: `rel` holds a list of names, in any letter case, and only its first occurrence counts. */
export function nextLink({ headers }: HttpResponse): string | undefined {
  return [...(headers.link ?? '').matchAll(LINK)].find(([, , parameters = '']) => {
    const rel = [...parameters.matchAll(LINK_PARAMETER)].find(([, name]) => name?.toLowerCase() === 'rel');
    return /(^|\s)next(\s|$)/i.test(rel?.[2] ?? rel?.[3] ?? '');
  })?.[1];
}

/** Of `Content-Range: items 0-24/319`, the value is the total. */
export function valueAt({ response, root }: Received, path: string): JsonNode | undefined {
  if (!path.startsWith(HEADER_PATH)) return nodeAt(root, path);
  const name = path.slice(HEADER_PATH.length).toLowerCase();
  const value = response.headers[name];
  if (typeof value !== 'string') return undefined;
  return {
    kind: 'string',
    text: JSON.stringify(name === 'content-range' ? value.replace(/^(?!bytes).*\//, '') : value),
  };
}

export function isSet(node: JsonNode | undefined): node is JsonNode {
  return node !== undefined && !/^(null|false|""|\{\s*\}|\[\s*\])$/.test(node.text);
}

export function countIn(node?: JsonNode): number | undefined {
  return node && /^\d+$/.test(textOf(node)) ? Number(textOf(node)) : undefined;
}

export function flagIn(node?: JsonNode): boolean | undefined {
  const text = node ? textOf(node) : '';
  return /^(true|false|1|0)$/i.test(text) ? /^(true|1)$/i.test(text) : undefined;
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
