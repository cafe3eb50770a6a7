import type { Node, SelectStmt } from 'libpg-query';
import { bodyOf } from '../statement.js';
import { keyOf, type Token } from '../tokens.js';
import type { Lowering } from './functions.js';

interface Text {
  readonly sql: string;
  readonly tokens: readonly Token[];
  /** The rewritten text of each token. The parser was given these, joined by spaces. */
  readonly words: readonly string[];
}

const ENDS = [',', 'FROM', 'WHERE', 'UNION', 'INTERSECT', 'EXCEPT', 'MINUS', 'ORDER', 'LIMIT', 'GROUP'];

/** The item of a select list that starts at this location, as the client wrote it. */
function itemAt(location: number, { sql, tokens, words }: Text): string {
  let [first, at] = [0, 0];
  while (at < location) at += Buffer.byteLength(words[first++] ?? '') + 1;
  let last = first;
  for (let depth = 0; last < tokens.length; last++) {
    const key = keyOf(tokens[last]);
    depth += Number(key === '(' || key === '[') - Number(key === ')' || key === ']');
    if (depth < 0 || (depth === 0 && ENDS.includes(key))) break;
  }
  return sql.slice(tokens[first]?.start, tokens[last - 1]?.end);
}

function named(select: SelectStmt, text: Text, lowering: Lowering): SelectStmt {
  if (select.larg) return { ...select, larg: named(select.larg, text, lowering) };
  const targetList = select.targetList?.map((node, index) => {
    const target = bodyOf(node, 'ResTarget');
    if (!target || target.name !== undefined || bodyOf(target.val, 'ColumnRef')) return node;
    const name = lowering.columnName(index, () => itemAt(target.location ?? 0, text));
    return { ResTarget: { ...target, name } };
  });
  return { ...select, targetList };
}

/** Gives each computed column that has no alias the name that its dialect would. */
export function withColumnNames(syntax: Node, text: Text, lowering: Lowering): Node {
  return 'SelectStmt' in syntax ? { SelectStmt: named(syntax.SelectStmt, text, lowering) } : syntax;
}
