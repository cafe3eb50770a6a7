/**
 * Running regular expressions. Like PostgreSQL, RE2 takes linear time and can prefer the longest match.
 * A pattern that it cannot run goes to JavaScript's engine, which backtracks, under a time limit.
 */
import { createContext, Script } from 'node:vm';
import { createRequire } from 'node:module';
import type * as Re2 from 're2js';
import { NirvError, SqlState } from '../errors.js';
import { invalidRegex, translateRegex, type TranslatedRegex } from './regex-syntax.js';

export interface Match {
  /** In UTF-16 units. */
  readonly start: number;
  readonly end: number;
  /** The whole match, then each group. */
  readonly groups: readonly (string | null)[];
}

type Finder = (text: string, from: number) => Match | undefined;

const BACKTRACKING_LIMIT_MS = 1000;
const MOST_COMPILED = 500;
const compiled = new Map<string, Finder>();

function linear({ source, ignoreCase, multiline, lazy }: TranslatedRegex): Finder {
  // Loaded on first use: most commands never need it.
  const { RE2JS } = createRequire(import.meta.url)('re2js') as typeof Re2;
  const flags =
    (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0) |
    (multiline ? RE2JS.MULTILINE : 0) |
    (lazy ? 0 : RE2JS.LONGEST_MATCH);
  const regex = RE2JS.compile(source, flags | RE2JS.DOTALL);
  return (text, from) => {
    const matcher = regex.matcher(text);
    if (!matcher.find(from)) return undefined;
    const groups = Array.from({ length: regex.groupCount() + 1 }, (_, group) => matcher.group(group));
    return { start: matcher.start(), end: matcher.end(), groups };
  };
}

function backtracking({ source, ignoreCase, multiline }: TranslatedRegex): Finder {
  const regex = new RegExp(source, `gsv${ignoreCase ? 'i' : ''}${multiline ? 'm' : ''}`);
  const context = createContext({ regex, text: '' });
  const script = new Script('regex.exec(text)');
  return (text, from) => {
    regex.lastIndex = from;
    context.text = text;
    let match: RegExpExecArray | null;
    try {
      match = script.runInContext(context, { timeout: BACKTRACKING_LIMIT_MS }) as RegExpExecArray | null;
    } catch (cause) {
      throw new NirvError(SqlState.invalidRegularExpression, 'regular expression is too complex', { cause });
    }
    if (!match) return undefined;
    return {
      start: match.index,
      end: match.index + match[0].length,
      groups: Array.from(match, (group?: string) => group ?? null),
    };
  };
}

export function compileRegex(pattern: string, flags: string): Finder {
  const key = `${flags}\0${pattern}`;
  let finder = compiled.get(key);
  if (finder) return finder;
  const translated = translateRegex(pattern, flags);
  try {
    finder = translated.backtracks ? backtracking(translated) : linear(translated);
  } catch (error) {
    throw invalidRegex(
      (error as Error).message
        .replace(/^(error parsing regexp|Invalid regular expression: .*): /s, '')
        .replace(/: `.*/s, ''),
    );
  }
  if (compiled.size >= MOST_COMPILED) compiled.clear();
  compiled.set(key, finder);
  return finder;
}

/** Every match from `from` on, left to right. */
export function* matchesOf(text: string, pattern: string, flags: string, from = 0): Generator<Match> {
  const find = compileRegex(pattern, flags);
  for (let at = from, match; at <= text.length && (match = find(text, at));) {
    yield match;
    at =
      match.end > match.start ? match.end : match.end + ((text.codePointAt(match.end) ?? 0) > 0xffff ? 2 : 1);
  }
}
