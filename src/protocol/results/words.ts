import { keyOf, syntaxError, tokenize, type DialectName, type Token } from '../../engine/index.js';

/** Reads the statements that a protocol answers itself, such as USE and SHOW. */
export class Words {
  readonly tokens: readonly Token[];
  private at = 0;

  constructor(
    readonly sql: string,
    dialect: DialectName,
    /** Gives a quoted name as nirv spells it. */
    private readonly unquoted: (name: string) => string = String,
  ) {
    const tokens = tokenize(sql, dialect);
    this.tokens = keyOf(tokens.at(-1)) === ';' ? tokens.slice(0, -1) : tokens;
  }

  get isAtEnd(): boolean {
    return this.at >= this.tokens.length;
  }

  /** All of these keywords, or none. */
  accept(...keys: string[]): boolean {
    const isThere = keys.every((key, index) => keyOf(this.tokens[this.at + index]) === key);
    if (isThere) this.at += keys.length;
    return isThere;
  }

  acceptAny(...keys: string[]): string | undefined {
    return keys.find((key) => this.accept(...key.split(' ')));
  }

  expect(...keys: string[]): void {
    if (!this.accept(...keys)) this.fail();
  }

  end(): void {
    if (!this.isAtEnd) this.fail();
  }

  /** Its parts, as nirv spells them. */
  name(): string[] {
    const parts: string[] = [];
    do {
      const { kind, value } = this.take('word', 'quoted');
      parts.push(kind === 'word' ? value.toLowerCase() : this.unquoted(value));
    } while (this.accept('.'));
    return parts;
  }

  string(): string {
    return this.take('string').value;
  }

  /** A string, a number or a word. */
  value(): string {
    return this.take('string', 'number', 'word').value;
  }

  /** The text that is left. */
  rest(): string {
    if (this.isAtEnd) this.fail();
    const text = this.sql.slice(this.tokens[this.at]?.start, this.tokens.at(-1)?.end);
    this.at = this.tokens.length;
    return text;
  }

  fail(): never {
    throw syntaxError(this.sql, this.tokens[this.at]?.start ?? this.sql.length);
  }

  private take(...kinds: Token['kind'][]): Token {
    const token = this.tokens[this.at];
    if (!token || !kinds.includes(token.kind)) this.fail();
    this.at++;
    return token;
  }
}
