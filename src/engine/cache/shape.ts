/** A query's shape: its text with holes, where a column is compared with a literal. */
import type { Node } from 'libpg-query';
import { bodyOf, constantText, findAll, locationOf, type Statement } from '../parser/statement.js';

type Literal = 'integer' | 'string';

/**
 * The literals that can be holes, because the parser reads them alike whatever their value. Any other literal is part
 * of the shape.
 */
const LITERALS: Readonly<Record<Literal, RegExp>> = { integer: /\d{1,18}/y, string: /'[^'\0]*'/y };
/**
 * What may follow a hole. Anything else could extend the literal: a letter after a number, or a second string after a
 * line break or a comment.
 */
const ENDS_LITERAL = /^(?:$|[)<>=!]|\s(?!\s*['/-]))/;
const COMPARISONS = ['=', '<>', '<', '<=', '>', '>='];

/** A quick hash key for a text. Texts of one shape have the same outline, but texts of other shapes may share it. */
export function outlineOf(text: string): string {
  return text.replace(/'[^']*'|\d+/g, '');
}

function literalAt(text: string, at: number, kind: Literal): string | undefined {
  const pattern = LITERALS[kind];
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

export class Shape {
  /** `pieces` is the text before, between and after the holes. */
  constructor(
    private readonly pieces: readonly string[],
    private readonly holes: readonly Literal[],
  ) {}

  equals(other: Shape): boolean {
    return JSON.stringify(this) === JSON.stringify(other);
  }

  /** What fills each hole, without its quotes. Undefined when the text has another shape. */
  match(text: string): string[] | undefined {
    const literals: string[] = [];
    let at = 0;
    for (const piece of this.pieces) {
      if (!text.startsWith(piece, at)) return undefined;
      at += piece.length;
      const kind = this.holes[literals.length];
      if (!kind) break;
      const literal = literalAt(text, at, kind);
      if (literal === undefined) return undefined;
      at += literal.length;
      literals.push(kind === 'string' ? literal.slice(1, -1) : literal);
    }
    return at === text.length ? literals : undefined;
  }
}

/** What a WHERE or an ON compares with a column, outside any other expression. */
function comparedIn(condition: Node | undefined): Node[] {
  const { args = [] } = bodyOf(condition, 'BoolExpr') ?? {};
  const { kind, name: [operator, qualified] = [], lexpr, rexpr } = bodyOf(condition, 'A_Expr') ?? {};
  const compares =
    kind === 'AEXPR_OP' && !qualified && COMPARISONS.includes(bodyOf(operator, 'String')?.sval ?? '');
  if (!compares || !lexpr || !rexpr) return args.flatMap(comparedIn);
  return 'ColumnRef' in lexpr ? [rexpr] : 'ColumnRef' in rexpr ? [lexpr] : [];
}

export interface Holes {
  readonly shape: Shape;
  /** The node in each of the shape's holes. */
  readonly literals: readonly { readonly node: Node; readonly kind: Literal }[];
  /** The parameters that stand only where a hole could, by number. */
  readonly openParameters: ReadonlySet<number>;
}

export function findHoles({ syntax, text, start }: Statement): Holes {
  const compared = [
    ...findAll(syntax, 'SelectStmt').map(({ whereClause }) => whereClause),
    ...findAll(syntax, 'JoinExpr').map(({ quals }) => quals),
  ].flatMap(comparedIn);

  const bytes = Buffer.from(text);
  const literals = compared
    .flatMap((node) => {
      const value = constantText(node);
      if (value === undefined) return [];
      // The parser counts bytes.
      const at = bytes.toString('utf8', 0, (locationOf(node) ?? 0) - start).length;
      const kind: Literal = bodyOf(node, 'A_Const')?.sval ? 'string' : 'integer';
      const written = kind === 'string' ? `'${value}'` : value;
      const isPlain =
        literalAt(text, at, kind) === written && ENDS_LITERAL.test(text.slice(at + written.length));
      return isPlain ? [{ node, kind, at, end: at + written.length }] : [];
    })
    .sort((a, b) => a.at - b.at);
  const pieces = [...literals, undefined].map((next, index) =>
    text.slice(literals[index - 1]?.end, next?.at),
  );

  const inHoles = compared.flatMap((node) => bodyOf(node, 'ParamRef') ?? []);
  const openParameters = new Set(inHoles.map(({ number = 0 }) => number));
  for (const parameter of findAll(syntax, 'ParamRef'))
    if (!inHoles.includes(parameter)) openParameters.delete(parameter.number ?? 0);
  const kinds = literals.map(({ kind }) => kind);
  return { shape: new Shape(pieces, kinds), literals, openParameters };
}
