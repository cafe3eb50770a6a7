import type { FuncCall, Node } from 'libpg-query';
import { present } from '../../../sql/errors.js';
import { keyOf, syntaxError, type Token } from '../tokens.js';

/** What MySQL's and SQLite's grammars do differently. Both become PostgreSQL's syntax tree. */
export interface Grammar {
  /** Its functions are in the function table as `nirv_NAME_…`. */
  readonly name: string;
  /** Infix operators, loosest first. `NOT` stands alone, and `IS` marks the level of IN, LIKE and BETWEEN. */
  readonly levels: readonly (readonly string[])[];
  /** Words that cannot be a bare name, beside those of every dialect. */
  readonly reserved: readonly string[];
  /** A term that only this dialect has, or undefined when none starts here. */
  term(reader: Reader): Node | undefined;
  /** An operator that needs more than a call of the dialect's function of that name. */
  infix(operator: string, left: Node, right: Node): Node | undefined;
  /** Reads the type of a CAST. */
  cast(reader: Reader, operand: Node): Node;
  /** A test after its operand that only this dialect has, or undefined when none starts here. */
  postfix?(reader: Reader, left: Node): Node | undefined;
  /** Reads what only this dialect has before the bracket that closes a call. Gives the call's arguments. */
  finishCall?(reader: Reader, name: string, args: Node[], options: FuncCall): Node[];
  /** Turns the value of a LIMIT or an OFFSET into one with PostgreSQL's meaning. */
  limit?(value: Node): Node;
  /** Set operators, loosest first. */
  readonly setLevels: readonly (readonly ('UNION' | 'INTERSECT' | 'EXCEPT')[])[];
  /** For CREATE TABLE: a pattern for a type's name without its size, and PostgreSQL's name. The first match counts. */
  readonly types: readonly (readonly [RegExp, string])[];
  /** The digits of a DECIMAL column that states none. */
  readonly defaultPrecision?: number;
  /** Words that start an index inside CREATE TABLE. */
  readonly indexWords?: readonly string[];
  /** An INTEGER PRIMARY KEY counts up by itself. */
  readonly integerKeyCountsUp?: boolean;
  /** What it calls the clause that turns an INSERT into an upsert. */
  readonly upsertClause: string;
  /** `a IS b` is allowed for any two values, and means `a IS NOT DISTINCT FROM b`. */
  readonly comparesWithIs?: boolean;
  /** A number with a decimal point is a float. */
  readonly decimalsAreFloats?: boolean;
  /** A string with no alias names its column by its value, without the quotes. */
  readonly namesStringsByValue?: boolean;
  /** A comma between tables binds as tightly as JOIN. */
  readonly commaIsJoin?: boolean;
  /** GROUP BY also sorts, which programs rely on. */
  readonly groupsInOrder?: boolean;
  /** A CTE may refer to itself without the word RECURSIVE. */
  readonly isAlwaysRecursive?: boolean;
  /** Functions that are shorthand for other syntax. */
  readonly rewrites: Readonly<Record<string, (args: readonly Node[]) => Node | undefined>>;
}

const RESERVED =
  `ALL AND AS ASC BETWEEN BY CASE COLLATE CROSS DESC DISTINCT ELSE EXCEPT EXISTS FROM GROUP HAVING IN INNER INTERSECT INTO IS JOIN
  LEFT LIKE LIMIT NATURAL NOT NULL ON OR ORDER OUTER REGEXP RIGHT SELECT THEN UNION USING VALUES WHEN WHERE WINDOW WITH`.split(
    /\s+/,
  );

/** A position in one statement's tokens. */
export class Reader {
  private position = 0;
  /** For each parameter, its name with its sigil. */
  readonly parameterNames: (string | undefined)[] = [];

  constructor(
    readonly grammar: Grammar,
    private readonly sql: string,
    private readonly tokens: readonly Token[],
    private readonly parseExpression: (reader: Reader, level?: number) => Node,
  ) {}

  /** Reads an expression whose operators are at this level of `Grammar.levels`, or bind more tightly. */
  expression(level?: number): Node {
    return this.parseExpression(this, level);
  }

  get atEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  get location(): number {
    return this.peek()?.start ?? this.tokens.at(-1)?.end ?? 0;
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.position + ahead];
  }

  next(): Token {
    const token = this.peek() ?? this.fail();
    this.position++;
    return token;
  }

  /** A keyword in upper case, or a symbol. Empty for any other token. */
  key(ahead = 0): string {
    return keyOf(this.peek(ahead));
  }

  sees(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.key(ahead) === key);
  }

  /** Takes this run of keywords and symbols, if it is next. */
  accept(...keys: string[]): boolean {
    const found = this.sees(...keys);
    if (found) this.position += keys.length;
    return found;
  }

  acceptAny(...choices: string[]): string | undefined {
    return choices.find((choice) => this.accept(choice));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) this.fail();
  }

  seesName(ahead = 0): boolean {
    const [kind, key] = [this.peek(ahead)?.kind, this.key(ahead)];
    return (
      kind === 'quoted' ||
      (kind === 'word' && !RESERVED.includes(key) && !this.grammar.reserved.includes(key))
    );
  }

  name(): string {
    return this.seesName() ? this.next().value : this.fail();
  }

  /** After a dot, even a reserved word is a name. */
  anyName(): string {
    return this.peek()?.kind === 'word' ? this.next().value : this.name();
  }

  take(kind: Token['kind']): string {
    return this.peek()?.kind === kind ? this.next().value : this.fail();
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  parenthesized<T>(inner: () => T): T {
    this.expect('(');
    const result = inner();
    this.expect(')');
    return result;
  }

  /** Whether the parentheses that open here hold a query, however many there are around its start. */
  seesSubquery(): boolean {
    const starts = ['SELECT', 'WITH', 'VALUES'];
    if (this.key() !== '(') return false;
    let ahead = 1;
    while (this.key(ahead) === '(') ahead++;
    if (!starts.includes(this.key(ahead))) return false;
    // `((SELECT 1) + 1)` is an expression and `((SELECT 1) t JOIN u)` a join: what follows each inner query decides.
    for (let [depth, least] = [ahead, ahead]; least > 1 && this.peek(ahead); ahead++) {
      depth += Number(this.key(ahead) === '(') - Number(this.key(ahead) === ')');
      if (depth >= least) continue;
      least = depth;
      if (![')', 'UNION', 'INTERSECT', 'EXCEPT', 'ORDER', 'LIMIT'].includes(this.key(ahead + 1)))
        return false;
    }
    return true;
  }

  /** The text from a location to the end of the last token taken. */
  textFrom(location: number): string {
    return this.sql.slice(location, present(this.tokens[this.position - 1]).end);
  }

  fail(): never {
    throw syntaxError(this.atEnd ? this.sql.slice(0, this.location) : this.sql, this.location);
  }
}
