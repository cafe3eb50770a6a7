import { scanSync } from 'libpg-query';
import { loadParser } from '../../engine/index.js';

/** Flight's drivers write a parameter as `?`. One before a string or an array is jsonb's operator, and so is any beside `$1`. */
export async function withNumberedParameters(sql: string): Promise<string> {
  if (!sql.includes('?') || sql.includes('\0')) return sql;
  await loadParser();
  let tokens: ReturnType<typeof scanSync>['tokens'];
  try {
    ({ tokens } = scanSync(sql));
  } catch {
    // The parser says what is wrong with it.
    return sql;
  }
  if (tokens.some(({ text }) => /^\$\d/.test(text))) return sql;
  const bytes = Buffer.from(sql);
  let [written, done, count] = ['', 0, 0];
  for (const [index, { text, start, end }] of tokens.entries()) {
    const isOperator = /^\?[|&]?$/.test(text) && /^('|array$)/i.test(tokens[index + 1]?.text ?? '');
    if (isOperator || !/^[-+*/<>=~!@#%^&|`?]+$/.test(text) || /^(--|\/\*)/.test(text) || !text.includes('?'))
      continue;
    written += bytes.toString('utf8', done, start) + text.replaceAll('?', () => ` $${++count} `);
    done = end;
  }
  return written + bytes.toString('utf8', done);
}
