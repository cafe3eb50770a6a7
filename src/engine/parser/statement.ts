import type { Node } from 'libpg-query';
import type { Lexicon } from './tokens.js';

/** A dialect that clients speak: how it is parsed, and where its meaning differs from PostgreSQL's. */
export interface ClientDialect {
  parse(sql: string): Statement[];
  /** Absent when PostgreSQL's own scanner reads it. */
  readonly lexicon?: Lexicon;
  /** PostgreSQL's parser is given the client's text unchanged. Only such statements get cached plans and `pg_catalog`. */
  readonly isNative?: boolean;
  /** An error aborts the transaction block, and a rollback undoes its SETs. */
  readonly hasStrictTransactions?: boolean;
  /** Present when values convert to any type, names ignore case, and more clauses may use aliases. */
  readonly loose?: LooseRules;
}

/** The rules in which MySQL and SQLite, which are both loosely typed, differ from each other. */
export interface LooseRules {
  /** Text that is compared with a number counts as the number that it starts with. Otherwise all of it must be one. */
  readonly readsLeadingNumber?: boolean;
  /** A `json` value is compared as JSON, and not as its text. */
  readonly comparesJson?: boolean;
  /** A date may be written as an integer, or with a year of two digits. */
  readonly hasCompactDates?: boolean;
  /** The comparison is made as text when a constant meets a text column, or meets a date and is not a valid date. */
  readonly prefersText?: boolean;
  /** One JSON branch of a CASE or a UNION turns the others into JSON. */
  readonly branchesBecomeJson?: boolean;
  /** The decimal branches of a CASE or a UNION are all shown at the largest scale. */
  readonly branchesShareScale?: boolean;
  /** `*` shows a USING column in its place in the left table, and not first. */
  readonly keepsUsingInPlace?: boolean;
  /** A result column is spelt as its table spells it, and not as the query does. */
  readonly spellsAsTable?: boolean;
  /** A grouped query may show a column that is not grouped, from any row of the group. */
  readonly allowsBareColumns?: boolean;
  /** Each assignment of an UPDATE sees the values that the earlier ones have set. */
  readonly assignsInOrder?: boolean;
  /** What an INSERT reports: the first key that the source generated, or the key of the last row. */
  readonly reportedKey: 'first generated' | 'last';
}

/** One parsed statement. Every client dialect becomes PostgreSQL's syntax tree. */
export interface Statement {
  readonly syntax: Node;
  readonly dialect: ClientDialect;
  readonly text: string;
  /** The location at which `text` starts. */
  readonly start: number;
  /** For each parameter of MySQL or SQLite, its name with its sigil. A bare `?` has none. */
  readonly parameterNames?: readonly (string | undefined)[];
  /** Turns a node's `location` into a position in the client's text, as errors report it. */
  positionOf(location: number | undefined): number | undefined;
}

/** The parser's bits for a window frame. Each bit for the end is the start's, shifted by one. */
export const FRAME = {
  given: 0x1,
  rows: 0x4,
  groups: 0x8,
  bounds: {
    'unbounded preceding': 0x20,
    'unbounded following': 0x80,
    'current row': 0x200,
    preceding: 0x800,
    following: 0x2000,
  },
  excludes: { 'current row': 0x8000, group: 0x10000, ties: 0x20000 },
} as const;

type Tags<N> = N extends unknown ? keyof N : never;

export type NodeTag = Tags<Node>;
export type NodeBody<Tag extends NodeTag> = Extract<Node, Record<Tag, unknown>>[Tag];

/** A node is an object with one key, its tag. */
export function tagOf(node: Node): NodeTag {
  return Object.keys(node)[0] as NodeTag;
}

export function bodyOf<Tag extends NodeTag>(node: Node | undefined, tag: Tag): NodeBody<Tag> | undefined {
  return (node as Partial<Record<Tag, NodeBody<Tag>>> | undefined)?.[tag];
}

export function locationOf(node: Node): number | undefined {
  return Object.values<{ location?: number }>(node as Record<string, object>)[0]?.location;
}

/** The parts of a dotted name, or any other list of names. */
export function namesOf(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).map((node) => bodyOf(node, 'String')?.sval ?? '*');
}

export function itemsOf(node: Node | undefined): readonly Node[] {
  return bodyOf(node, 'List')?.items ?? [];
}

/** A constant as it was written, or undefined when the node is not one, or is NULL. */
export function constantText(node: Node | undefined): string | undefined {
  const { ival, fval, sval, boolval } = bodyOf(node, 'A_Const') ?? {};
  if (ival) return String(ival.ival ?? 0);
  if (boolval) return String(boolval.boolval ?? false);
  return fval?.fval ?? (sval && (sval.sval ?? ''));
}

/** Every node with this tag, at any depth. */
export function findAll<Tag extends NodeTag>(tree: unknown, tag: Tag): NodeBody<Tag>[] {
  const found: NodeBody<Tag>[] = [];
  for (const pending = [tree]; pending.length > 0;) {
    const next = pending.pop();
    if (typeof next !== 'object' || next === null) continue;
    const body = bodyOf(next as Node, tag);
    if (body) found.push(body);
    for (const child of Object.values(next)) pending.push(child);
  }
  return found;
}

/** `JsonFuncExpr` as `JSON func`, and so on. */
export function describeSyntax(node: Node): string {
  const words = tagOf(node)
    .replace(/^Range|(Expr|Stmt)$/g, '')
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
  return words.toUpperCase();
}
