/** A script's statements, with their tags and comments. */
import { loadParser, scanPostgres, type Lexeme } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';

export interface ScriptStatement {
  readonly number: number;
  readonly line: number;
  /** What its tag says. */
  readonly name?: string;
  /** The comments above it, without their marks. */
  readonly remarks: readonly string[];
  readonly lexemes: readonly Lexeme[];
}

/** A ruler of dashes is no tag. */
const TAG = /^\/\*-(?!-)\s*(\S[^]*?)-\*\/$/;
const NEAR_CHECK = /^\/\*[\s-]*qa[-_]/i;

export const isComment = ({ text }: Lexeme): boolean => /^(--|\/\*)/.test(text);

export function textOf(lexemes: readonly Lexeme[]): string {
  return lexemes.map(({ before, text }, index) => (index > 0 ? before : '') + text).join('');
}

export function scriptError(line: number, message: string, hint?: string): NirvError {
  return new NirvError(SqlState.syntaxError, `line ${line}: ${message}`, { hint });
}

const breaksIn = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

export async function splitScript(script: string): Promise<ScriptStatement[]> {
  await loadParser();
  const statements: ScriptStatement[] = [];
  const fresh = (): { line: number; name?: string; remarks: string[]; lexemes: Lexeme[] } => ({
    line: 0,
    remarks: [],
    lexemes: [],
  });
  let [line, next] = [1, fresh()];
  for (const lexeme of [...scanPostgres(script.replace(/^\uFEFF/, '')), { before: '', text: ';' }]) {
    const { before, text } = lexeme;
    line += breaksIn(before);
    const tag = TAG.exec(text)?.[1]
      ?.trim()
      .split(/[\r\n]+/)
      .map((part) => part.trim())
      .join(' ');
    if (tag === undefined && NEAR_CHECK.test(text))
      throw scriptError(
        line,
        'this comment looks like a check, and is no tag',
        'Write it as /*-qa-empty~name-*/.',
      );
    if (text === ';') {
      // A check that is lost this way would never fail.
      if (next.lexemes.length === 0 && next.name !== undefined)
        throw scriptError(line, `no statement follows the tag "${next.name}"`);
      if (next.lexemes.length > 0) statements.push({ ...next, number: statements.length + 1 });
      next = fresh();
    } else if (tag !== undefined) {
      if (next.name !== undefined)
        throw scriptError(
          line,
          `the statement "${next.name}" has a second tag, "${tag}"`,
          'Is a semicolon missing?',
        );
      next.name = tag;
      if (next.lexemes.length > 0) next.lexemes.push(lexeme);
    } else if (next.lexemes.length === 0 && isComment(lexeme)) {
      if (breaksIn(before) > 1) next.remarks.push('');
      next.remarks.push(
        text.startsWith('--')
          ? text.replace(/^-+ ?/, '')
          : text
              .slice(2, -2)
              .replace(/^[ \t]*\*? ?/gm, '')
              .trim(),
      );
    } else {
      next.line ||= line;
      next.lexemes.push(lexeme);
    }
    line += breaksIn(text);
  }
  return statements;
}
