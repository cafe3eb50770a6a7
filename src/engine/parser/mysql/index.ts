/** MySQL's dialect, as its clients speak it. */
import { looseDialect } from '../grammar/statements.js';
import { COMMON_TOKENS, type Lexicon } from '../tokens.js';
import { GRAMMAR } from './grammar.js';

const ESCAPES: Readonly<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

function unescape(text: string): string {
  const quote = text.charAt(0);
  return text
    .slice(1, -1)
    .replace(/\\(.)|''|""/gs, (all, escaped?: string) =>
      escaped === undefined ? (all.startsWith(quote) ? quote : all) : (ESCAPES[escaped] ?? escaped),
    );
}

const LEXICON: Lexicon = {
  version: 80040,
  rules: [
    ['skip', /\s+|(?:--(?=\s|$)|#)[^\n]*|\/\*(?!!).*?\*\//sy],
    ['string', /'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'|"[^"\\]*(?:(?:\\.|"")[^"\\]*)*"/sy, unescape],
    ['hex', /0x[\da-fA-F]+\b/y, (text) => text.slice(2).padStart(text.length - 2 + (text.length % 2), '0')],
    ['variable', /@@?(?:[\w$.]+|`[^`]*`)/y, (text) => text.replaceAll('`', '')],
    ['parameter', /\?/y],
    ...COMMON_TOKENS,
  ],
};

export const MYSQL = looseDialect(GRAMMAR, LEXICON, {
  readsLeadingNumber: true,
  comparesJson: true,
  hasCompactDates: true,
  branchesShareScale: true,
  assignsInOrder: true,
  reportedKey: 'first generated',
});
