import { syntaxError, type Token } from '../../../engine/index.js';
import type { NirvError } from '../../../sql/errors.js';

function isSymbol(token: Token | undefined, symbol: string): boolean {
  return token?.kind === 'symbol' && token.value === symbol;
}

export function countParameters(tokens: readonly Token[]): number {
  return tokens.filter(({ kind }) => kind === 'parameter').length;
}

/** Walks the tokens of one statement. */
export class TokenCursor {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly tokens: readonly Token[],
  ) {}

  get next(): Token | undefined {
    return this.tokens[this.at];
  }

  /** Passes the first of these phrases that comes next, and gives it. Each is keywords, in capitals, or symbols. */
  accept<Phrase extends string>(...phrases: readonly Phrase[]): Phrase | undefined {
    for (const phrase of phrases) {
      const words = phrase.split(' ');
      const matches = words.every((word, index) => {
        const token = this.tokens[this.at + index];
        return (token?.kind === 'word' || token?.kind === 'symbol') && token.value.toUpperCase() === word;
      });
      if (!matches) continue;
      this.at += words.length;
      return phrase;
    }
    return undefined;
  }

  expect<Phrase extends string>(...phrases: readonly Phrase[]): Phrase {
    const phrase = this.accept(...phrases);
    if (phrase === undefined) throw this.unexpected();
    return phrase;
  }

  take(...kinds: readonly Token['kind'][]): Token {
    const { next } = this;
    if (!next || !kinds.includes(next.kind)) throw this.unexpected();
    this.at++;
    return next;
  }

  /** The parts of a name with dots in it. */
  path(): string[] {
    const parts: string[] = [];
    do parts.push(this.take('word', 'quoted').value);
    while (this.accept('.'));
    return parts;
  }

  /** The tokens up to the end, or to a comma outside parentheses. */
  expression(): Token[] {
    const start = this.at;
    let depth = 0;
    for (; this.next && !(depth === 0 && isSymbol(this.next, ',')); this.at++) {
      if (isSymbol(this.next, '(')) depth++;
      if (isSymbol(this.next, ')') && --depth < 0) throw this.unexpected();
    }
    if (this.at === start || depth > 0) throw this.unexpected();
    return this.tokens.slice(start, this.at);
  }

  /** As they were written, less the comments between them. */
  textOf(tokens: readonly Token[]): string {
    return tokens
      .map(
        ({ start, end }, index) =>
          (tokens[index - 1]?.end === start ? '' : ' ') + this.text.slice(start, end),
      )
      .join('');
  }

  finish(): void {
    if (this.next) throw this.unexpected();
  }

  unexpected(): NirvError {
    return syntaxError(this.text, this.next?.start ?? this.text.length);
  }
}
