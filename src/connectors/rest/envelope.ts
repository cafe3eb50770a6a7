/** What a response holds around its rows: the fields of its body and its headers, in one form. */
import type { JsonNode } from '../../sql/values/json.js';
import { fieldsOf, textOf } from './json-path.js';
import { HEADER_PATH, jsonIn, valueAt, type Received } from './paging.js';

export interface EnvelopeField {
  /** As a `pagination` key would name it. */
  readonly path: string;
  /** Without a namespace such as `@odata.`, or the `x-` of a header. */
  readonly key: string;
  /** The key's letters, in lower case. */
  readonly name: string;
  readonly node: JsonNode;
  /** A string's characters, or any other value as it was written. */
  readonly text: string;
  readonly group: Group;
}

/** The fields of one object, or all the headers. */
export interface Group {
  /** The name of the field that holds the object. */
  readonly name: string;
  /** Other data comes with the rows, but has counts and links of its own: a record, another list, or what lies deep. */
  readonly kind: 'headers' | 'around rows' | 'beside rows' | 'other data';
  readonly names: readonly string[];
  readonly recordKey?: string;
  readonly parent?: Group;
}

/** An object more levels than this below those that hold the rows is other data. */
const MOST_DEPTH = 4;
const LONGEST_NAME = 40;
const RELATION_KEYS = ['rel', 'relation', 'name', 'type'];
const LINK_KEYS = ['href', 'url', 'uri'];
/** A vendor's word may come before these, as in `X-WP-TotalPages`. */
const PAGING_HEADER =
  /(?:^|-)((?:next|total|has-|more|is-last|last-page|page|per-page|continuation|cursor|scroll).*|\w+-(?:count|hits)|\w*(?:token|cursor|marker|locator|after))$/;
const PAGING_OBJECT =
  /^(\w*meta(data)?|pag(es?|ing|ination|er)(info|data)?|(results?)?info|(response)?header|cursors?|links|next(page|link|cursor)?)$/;
const OTHER_HEADER =
  /rate|quota|credit|usage|cache|request|retry|attempt|auth|[cx]srf|session|security|access|refresh|sync/;

export function nameOf(key: string): string {
  return key.toLowerCase().replace(/[^a-z]/g, '');
}

/** Whether an object of this name is about paging, even if it has an `id` or a list. */
export function isPagingObject(name: string): boolean {
  return PAGING_OBJECT.test(name);
}

/** The field that marks an object as a record: one thing, such as an order. Only an `id` is proof, as envelopes have titles too. */
export function recordKeyOf(node: JsonNode, name = ''): string | undefined {
  const keys = childrenOf(node).map(([key]) => key);
  if (isPagingObject(name) || keys.includes('jsonrpc')) return undefined;
  return keys.includes('id') ? 'id' : keys.find((key) => /^(id|title|name)$/.test(nameOf(key)));
}

/** Those nearest the top of the body come first, and the headers last. */
export function envelopeOf(received: Received): EnvelopeField[] {
  const { response, root, data } = received;
  const fields: EnvelopeField[] = [];
  const add = (path: string, key: string, node: JsonNode, group: Group): void => {
    if (key.length <= LONGEST_NAME)
      fields.push({ path, key, name: nameOf(key), node, text: textOf(node), group });
  };
  const around = ancestorsOf(data, root) ?? [];
  const pending: { node: JsonNode; prefix: string; name: string; depth: number; parent?: Group }[] =
    root === data ? [] : [{ node: root, prefix: '', name: '', depth: 0 }];
  for (const { node, prefix, name, depth, parent } of pending) {
    const [isAround, children, recordKey] = [
      around.includes(node),
      childrenOf(node),
      recordKeyOf(node, name),
    ];
    const isOther =
      parent?.kind === 'other data' ||
      depth > MOST_DEPTH ||
      recordKey === 'id' ||
      (!isPagingObject(name) && children.some(isListOfRecords));
    const kind = isAround ? 'around rows' : isOther ? 'other data' : 'beside rows';
    const group: Group = { name, kind, names: children.map(([key]) => nameOf(key)), recordKey, parent };
    for (const [written, child] of children.filter(([, each]) => each !== data)) {
      const [path, key] = [prefix + written, written.replace(/^.*[.:]/, '')];
      const link = nextInList(child);
      add(link ? `${path}.${link[0]}` : path, link ? 'nextLink' : key, link?.[1] ?? child, group);
      const isWrapper = child.kind === 'array' && child.items.length === 1 && /meta|pagin/i.test(key);
      if (child.kind === 'object' || isWrapper || around.includes(child))
        pending.push({
          node: child,
          prefix: `${path}.`,
          name: node.kind === 'array' && !isAround ? name : nameOf(key),
          depth: isAround ? 1 : depth + 1,
          parent: group,
        });
    }
  }

  const headers = Object.keys(response.headers).flatMap((header) => {
    const json = /pag|meta/.test(header) ? jsonIn(response.headers[header]) : undefined;
    if (json)
      return [...fieldsOf(json)].map(([key, node]) => ({
        path: `${HEADER_PATH}${header}.${key}`,
        key,
        node,
      }));
    const [path, key] = [
      HEADER_PATH + header,
      header === 'content-range' ? 'total' : PAGING_HEADER.exec(header)?.[1],
    ];
    const node = key === undefined || OTHER_HEADER.test(header) ? undefined : valueAt(received, path);
    return key && node ? [{ path, key, node }] : [];
  });
  const group: Group = { name: '', kind: 'headers', names: headers.map(({ key }) => nameOf(key)) };
  for (const { path, key, node } of headers) add(path, key, node, group);
  return fields;
}

function childrenOf(node: JsonNode): readonly (readonly [string, JsonNode])[] {
  if (node.kind === 'array') return node.items.map((item, index) => [String(index), item]);
  return node.kind === 'object' ? node.entries : [];
}

/** The nodes that hold `data`, from `node` down. */
export function ancestorsOf(data: JsonNode, node: JsonNode): JsonNode[] | undefined {
  if (node === data) return [];
  for (const [, child] of childrenOf(node)) {
    const below = child.text.length >= data.text.length ? ancestorsOf(data, child) : undefined;
    if (below) return [node, ...below];
  }
  return undefined;
}

function isListOfRecords([key, node]: readonly [string, JsonNode]): boolean {
  return (
    node.kind === 'array' &&
    node.items[0]?.kind === 'object' &&
    !/link|sort|order|filter|facet|warning|error/i.test(key)
  );
}

/** In a list such as `[{ "rel": "next", "href": "…" }]`, the next link and the path to it. */
function nextInList(list: JsonNode): [string, JsonNode] | undefined {
  for (const item of list.kind === 'array' ? list.items : []) {
    const members = childrenOf(item);
    const relation = members.find(
      ([key, value]) => RELATION_KEYS.includes(key) && /^"next"$/i.test(value.text),
    );
    const link = members.find(([key]) => LINK_KEYS.includes(key));
    if (relation && link) return [`${relation[0]}=${textOf(relation[1])}.${link[0]}`, link[1]];
  }
  return undefined;
}
