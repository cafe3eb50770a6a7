/** Reading and changing parsed JSON. Functions that change a value take and give `jsonb`. */
import { NirvError, SqlState } from '../errors.js';
import { jsonbKey } from '../types/kinds/json.js';
import { jsonbArray, jsonbObject, jsonString, type JsonEntry, type JsonNode } from './json.js';

export function jsonError(message: string): never {
  throw new NirvError(SqlState.invalidParameterValue, message);
}

export function member(node: JsonNode | undefined, key: string): JsonNode | undefined {
  return node?.kind === 'object' ? node.entries.findLast(([name]) => name === key)?.[1] : undefined;
}

export function item(node: JsonNode | undefined, index: number): JsonNode | undefined {
  return node?.kind === 'array' ? node.items.at(index) : undefined;
}

function indexIn(step: string): number {
  return /^\s*[+-]?\d+$/.test(step) ? Number(step) : NaN;
}

export function atPath(root: JsonNode, path: readonly (string | null)[]): JsonNode | undefined {
  return path.reduce<JsonNode | undefined>((node, step) => {
    if (step === null) return undefined;
    return node?.kind === 'array' && !Number.isNaN(indexIn(step))
      ? item(node, indexIn(step))
      : member(node, step);
  }, root);
}

/** What `->>` gives. */
export function asText(node: JsonNode | undefined): string | null {
  if (node === undefined || node.kind === 'null') return null;
  return node.kind === 'string' ? jsonString(node) : node.text;
}

export function contains(whole: JsonNode, part: JsonNode, top = true): boolean {
  if (part.kind === 'object') {
    const holds = ([key, wanted]: JsonEntry): boolean => {
      const found = member(whole, key);
      return found !== undefined && contains(found, wanted, false);
    };
    return whole.kind === 'object' && part.entries.every(holds);
  }
  if (whole.kind === 'array' && (top || part.kind === 'array')) {
    const wanted = part.kind === 'array' ? part.items : [part];
    return wanted.every((each) => whole.items.some((candidate) => contains(candidate, each, false)));
  }
  return whole.kind === part.kind && jsonbKey(whole.text) === jsonbKey(part.text);
}

export function hasKey(node: JsonNode, key: string): boolean {
  if (node.kind === 'object') return member(node, key) !== undefined;
  return (node.kind === 'array' ? node.items : [node]).some(
    (each) => each.kind === 'string' && jsonString(each) === key,
  );
}

const texts = (nodes: readonly JsonNode[]): string[] => nodes.map(({ text }) => text);
const entryTexts = (entries: readonly JsonEntry[]): [string, string][] =>
  entries.map(([key, { text }]) => [key, text]);

export function concatenate(a: JsonNode, b: JsonNode): string {
  if (a.kind === 'object' && b.kind === 'object')
    return jsonbObject(entryTexts([...a.entries, ...b.entries]));
  return jsonbArray(texts([a, b].flatMap((node) => (node.kind === 'array' ? node.items : [node]))));
}

export function withoutKeys(node: JsonNode, keys: readonly (string | null)[]): string {
  if (node.kind === 'object')
    return jsonbObject(entryTexts(node.entries.filter(([key]) => !keys.includes(key))));
  if (node.kind !== 'array') jsonError('cannot delete from scalar');
  return jsonbArray(
    texts(node.items.filter((each) => each.kind !== 'string' || !keys.includes(jsonString(each)))),
  );
}

/** Replaces what the path leads to, or removes it when there is no `value`. */
export function withPath(
  node: JsonNode,
  path: readonly (string | null)[],
  value: string | undefined,
  create: boolean,
): string {
  const [step, ...rest] = path;
  if (step === undefined || (node.kind !== 'object' && node.kind !== 'array')) return node.text;
  if (step === null) throw new NirvError(SqlState.nullValueNotAllowed, 'a path element is null');
  const changed = (child: JsonNode | undefined): string[] => {
    if (rest.length > 0) return child ? [withPath(child, rest, value, create)] : [];
    return value !== undefined && (child || create) ? [value] : [];
  };
  if (node.kind === 'object') {
    const others = entryTexts(node.entries.filter(([key]) => key !== step));
    return jsonbObject([
      ...others,
      ...changed(member(node, step)).map((text): [string, string] => [step, text]),
    ]);
  }
  const given = indexIn(step);
  if (Number.isNaN(given))
    throw new NirvError(SqlState.invalidTextRepresentation, `path element is not an integer: "${step}"`);
  const index = given < 0 ? given + node.items.length : given;
  const child = node.items[index];
  return jsonbArray(texts(node.items).toSpliced(Math.max(0, index), child ? 1 : 0, ...changed(child)));
}

/** Prints without spaces, leaving out the members that are null. */
export function withoutNulls(node: JsonNode): string {
  if (node.kind === 'array') return `[${node.items.map(withoutNulls).join(',')}]`;
  if (node.kind !== 'object') return node.kind === 'string' ? JSON.stringify(jsonString(node)) : node.text;
  const kept = node.entries.filter(([, value]) => value.kind !== 'null');
  return `{${kept.map(([key, value]) => `${JSON.stringify(key)}:${withoutNulls(value)}`).join(',')}}`;
}

export function pretty(node: JsonNode, indent = ''): string {
  if (node.kind !== 'array' && node.kind !== 'object') return node.text;
  const inner = `${indent}    `;
  const lines =
    node.kind === 'array'
      ? node.items.map((each) => pretty(each, inner))
      : node.entries.map(([key, value]) => `${JSON.stringify(key)}: ${pretty(value, inner)}`);
  const [open, close] = node.kind === 'array' ? (['[', ']'] as const) : (['{', '}'] as const);
  return `${open}${lines.map((line) => `\n${inner}${line}`).join(',')}\n${indent}${close}`;
}
