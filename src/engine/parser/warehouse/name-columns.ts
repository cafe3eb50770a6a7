import type { Node, SelectStmt } from 'libpg-query';
import { swapCase } from '../../../sql/values/letter-case.js';
import { bodyOf, type Flavour } from '../statement.js';
import { keyOf, type Token } from '../tokens.js';

interface Text {
  readonly sql: string;
  readonly tokens: readonly Token[];
  /** One for each token. The parser was given them with spaces between. */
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

function named(select: SelectStmt, text: Text, flavour: Flavour): SelectStmt {
  if (select.larg) return { ...select, larg: named(select.larg, text, flavour) };
  const targetList = select.targetList?.map((node, index) => {
    const target = bodyOf(node, 'ResTarget');
    if (!target || target.name !== undefined || bodyOf(target.val, 'ColumnRef')) return node;
    return {
      ResTarget: {
        ...target,
        name:
          flavour === 'trino' ? `_col${index}` : swapCase(itemAt(target.location ?? 0, text).toUpperCase()),
      },
    };
  });
  return { ...select, targetList };
}

/** A computed column with no alias is `_col0` in Trino, and its own text in Snowflake. */
export function withColumnNames(syntax: Node, text: Text, flavour: Flavour): Node {
  return 'SelectStmt' in syntax ? { SelectStmt: named(syntax.SelectStmt, text, flavour) } : syntax;
}
