import type { Token } from '../../../engine/index.js';

const WRITES = [
  'insert',
  'replace',
  'update',
  'delete',
  'create',
  'drop',
  'alter',
  'vacuum',
  'reindex',
  'analyze',
];

/** An unquoted word in lower case, or a symbol. Empty for any other token. */
export function keywordOf(token: Token | undefined): string {
  return token?.kind === 'word' || token?.kind === 'symbol' ? token.value.toLowerCase() : '';
}

export function isWrite(tokens: readonly Token[]): boolean {
  const words = tokens.map(keywordOf);
  if (words[0] !== 'with') return WRITES.includes(words[0] ?? '');
  // The verb follows the parenthesis that closes the last common table expression.
  let depth = 0;
  const verb = words.find((word, index) => {
    const found = depth === 0 && words[index - 1] === ')' && word !== ',' && word !== 'as';
    depth += Number(word === '(') - Number(word === ')');
    return found;
  });
  return WRITES.includes(verb ?? '');
}
