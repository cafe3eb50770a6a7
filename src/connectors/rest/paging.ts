/** Where the next page is, and whether the last one really was the last. */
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

/** What envelopes call the way to their next page. */
export const NEXT_FIELD =
  /^(@odata\.)?(next[_-]?(page)?[_-]?(cursor|token|url|uri|link|offset)?|has_?(more|next(_?page)?))$/i;

/** RFC 8288: `rel` holds a list of names, in any letter case, and only its first occurrence counts. */
function nextLink({ headers }: HttpResponse): string | undefined {
  return [...(headers.link ?? '').matchAll(LINK)].find(([, , parameters = '']) => {
    const rel = [...parameters.matchAll(LINK_PARAMETER)].find(([, name]) => name?.toLowerCase() === 'rel');
    return /(^|\s)next(\s|$)/i.test(rel?.[2] ?? rel?.[3] ?? '');
  })?.[1];
}

function isSet(node: JsonNode | undefined): node is JsonNode {
  return node !== undefined && !['null', 'false', '""'].includes(node.text);
}

export function firstPosition(paging: Pagination): Position | undefined {
  return 'start' in paging ? { value: argument(paging.start) } : undefined;
}

/** A short page is not taken for the last: servers cap the size that they are asked for. */
export function nextPosition(
  paging: Paging,
  { response, root, rows }: Received,
  read: { readonly pages: number; readonly rows: number },
): Position | undefined {
  if (paging.style === 'page' || paging.style === 'offset') {
    if (rows.length === 0) return undefined;
    return { value: argument(paging.start + (paging.style === 'page' ? read.pages : read.rows)) };
  }
  if (paging.next_path === undefined) {
    const link = nextLink(response);
    return link === undefined ? undefined : { link };
  }
  const next = nodeAt(root, paging.next_path);
  if (!isSet(next)) return undefined;
  return paging.style === 'link'
    ? { link: textOf(next) }
    : { value: { text: textOf(next), json: next.text } };
}

/** What in a response, outside its rows, says that another page follows. */
export function signOfMore({ response, root, data }: Received): string | undefined {
  const search = (node: JsonNode, prefix: string): string[] =>
    node === data || node.kind !== 'object'
      ? []
      : node.entries.flatMap(([key, child]) =>
          NEXT_FIELD.test(key) && isSet(child) && !['0', '{}'].includes(child.text)
            ? [`"${prefix}${key}"`]
            : search(child, `${prefix}${key}.`),
        );
  return nextLink(response) === undefined ? search(root, '')[0] : 'a Link header';
}
