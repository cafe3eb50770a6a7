import { jsonString, type JsonNode } from '../../sql/values/json.js';

/**
 * Follows keys and array positions joined by dots: `data.items`, `data.-1.id`. A key may itself hold dots.
 * In an array, `rel=next` is the first item whose `rel` is "next".
 */
export function nodeAt(root: JsonNode, path: string): JsonNode | undefined {
  return path === '' || path === '$' ? root : descend(root, path.replace(/^\$\./, ''));
}

function descend(node: JsonNode, path: string): JsonNode | undefined {
  let found = childOf(node, path);
  for (let dot = path.indexOf('.'); !found && dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const child = childOf(node, path.slice(0, dot));
    found = child && descend(child, path.slice(dot + 1));
  }
  return found;
}

function childOf(node: JsonNode, key: string): JsonNode | undefined {
  if (node.kind === 'object') return node.entries.findLast(([name]) => name === key)?.[1];
  if (node.kind !== 'array') return undefined;
  if (/^-?\d+$/.test(key)) return node.items.at(Number(key));
  const [, field, wanted] = /^([^=]+)=(.*)$/.exec(key) ?? [];
  if (field === undefined) return undefined;
  return node.items.find((item) => {
    const value = childOf(item, field);
    return value !== undefined && textOf(value) === wanted;
  });
}

/** A string's characters, or any other node as it was written. */
export function textOf(node: JsonNode): string {
  return node.kind === 'string' ? jsonString(node) : node.text;
}

/** A row's fields. One that is not an object has a single field, `value`. */
export function fieldsOf(row: JsonNode): ReadonlyMap<string, JsonNode> {
  return new Map(row.kind === 'object' ? row.entries : row.kind === 'null' ? [] : [['value', row]]);
}
