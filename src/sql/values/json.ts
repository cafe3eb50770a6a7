/**
 * JSON without loss. `JSON.parse` rounds long numbers, and the `json` type also keeps spacing and
 * repeated keys, so every node here remembers its own text.
 */
import { NirvError, SqlState } from '../errors.js';
import { parseNumeric } from './decimal.js';

export type JsonEntry = readonly [key: string, value: JsonNode];

export type JsonNode = { readonly text: string } & (
  | { readonly kind: 'null' | 'boolean' | 'number' | 'string' }
  | { readonly kind: 'array'; readonly items: readonly JsonNode[] }
  | { readonly kind: 'object'; readonly entries: readonly JsonEntry[] }
);

const MAX_DEPTH = 1000;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

export function parseJson(text: string): JsonNode {
  let at = 0;
  const malformed = (): NirvError =>
    new NirvError(SqlState.invalidTextRepresentation, 'invalid input syntax for type json', {
      detail:
        at < text.length
          ? `Unexpected text at "${text.slice(at, at + 20)}".`
          : 'The input string ended unexpectedly.',
    });
  const peek = (): string | undefined => {
    while (text[at] === ' ' || text[at] === '\n' || text[at] === '\r' || text[at] === '\t') at++;
    return text[at];
  };
  const take = (token: string): boolean => peek() === token && ++at > 0;
  const match = (pattern: RegExp): void => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) throw malformed();
    at = pattern.lastIndex;
  };
  const list = <T>(close: string, item: () => T): T[] => {
    const items: T[] = [];
    if (take(close)) return items;
    do items.push(item());
    while (take(','));
    if (!take(close)) throw malformed();
    return items;
  };
  const node = (depth: number): JsonNode => {
    if (depth > MAX_DEPTH)
      throw new NirvError(SqlState.statementTooComplex, `JSON nests deeper than ${MAX_DEPTH} levels`);
    const first = peek();
    const start = at;
    if (take('[')) {
      const items = list(']', () => node(depth + 1));
      return { kind: 'array', items, text: text.slice(start, at) };
    }
    if (take('{')) {
      const entries = list('}', (): JsonEntry => {
        if (peek() !== '"') throw malformed();
        const key = jsonString(node(depth));
        if (!take(':')) throw malformed();
        return [key, node(depth + 1)];
      });
      return { kind: 'object', entries, text: text.slice(start, at) };
    }
    if (take('"')) {
      while (text[at] !== '"') {
        if (text[at] === '\\') match(ESCAPE);
        else if (text.charCodeAt(at) >= 0x20) at++;
        else throw malformed();
      }
      return { kind: 'string', text: text.slice(start, ++at) };
    }
    match(SCALAR);
    const kind = first === 'n' ? 'null' : first === 't' || first === 'f' ? 'boolean' : 'number';
    return { kind, text: text.slice(start, at) };
  };
  const root = node(0);
  if (peek() !== undefined) throw malformed();
  return root;
}

/** The characters of a string node. */
export function jsonString({ text }: JsonNode): string {
  if (!text.includes('\\')) return text.slice(1, -1);
  const value = JSON.parse(text) as string;
  if (value.includes('\0')) {
    throw new NirvError(SqlState.untranslatableCharacter, 'unsupported Unicode escape sequence', {
      detail: '\\u0000 cannot be converted to text.',
    });
  }
  if (/\p{Surrogate}/u.test(value)) {
    throw new NirvError(SqlState.invalidTextRepresentation, 'invalid input syntax for type json', {
      detail: 'A Unicode surrogate has no partner.',
    });
  }
  return value;
}

/** Valid JSON, without the spaces between its tokens. */
export function compactJson(text: string): string {
  return text.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g, '$1');
}

/** Each key once, the last winning, in `jsonb` order: shorter keys first, then by bytes. */
export function sortEntries<T>(entries: readonly (readonly [string, T])[]): [string, T][] {
  return [...new Map(entries)].sort(
    ([a], [b]) =>
      Buffer.byteLength(a) - Buffer.byteLength(b) || Buffer.compare(Buffer.from(a), Buffer.from(b)),
  );
}

/** A `jsonb` array from the `jsonb` text of its items. */
export function jsonbArray(items: readonly string[]): string {
  return `[${items.join(', ')}]`;
}

/** A `jsonb` object from its keys and the `jsonb` text of their values. */
export function jsonbObject(entries: readonly (readonly [string, string])[]): string {
  const members = sortEntries(entries).map(([key, value]) => `${JSON.stringify(key)}: ${value}`);
  return `{${members.join(', ')}}`;
}

/** The node as `jsonb` prints it. */
export function formatJsonb(node: JsonNode, number: (value: string) => string = String): string {
  switch (node.kind) {
    case 'array':
      return jsonbArray(node.items.map((item) => formatJsonb(item, number)));
    case 'object':
      return jsonbObject(node.entries.map(([key, value]) => [key, formatJsonb(value, number)]));
    case 'string':
      return JSON.stringify(jsonString(node));
    case 'number':
      return number(parseNumeric(node.text) ?? node.text);
    case 'boolean':
    case 'null':
      return node.text;
  }
}
