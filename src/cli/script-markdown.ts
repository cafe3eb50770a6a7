import { textOf, type ScriptStatement } from '../library/script/split-script.js';

const plain = (text: string): string => text.replace(/[\\`*_[\]<>&#~|]/g, '\\$&');

/** A section for each statement. The comments above one are its prose, and are taken as Markdown. */
export function scriptMarkdown(title: string, statements: readonly ScriptStatement[]): string {
  const sections = statements.flatMap(({ number, name, remarks, lexemes }) => {
    const sql = textOf(lexemes);
    const fence = '`'.repeat(Math.max(2, ...(sql.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
    const end = lexemes.at(-1)?.text.startsWith('--') ? '\n;' : ';';
    return [
      `## ${number}. ${plain(name ?? lexemes[0]?.text.toUpperCase() ?? '')}`,
      remarks.join('\n').trim().replaceAll('<', '&lt;'),
      `${fence}sql\n${sql}${end}\n${fence}`,
    ];
  });
  return `${[`# ${plain(title)}`, ...sections].filter(Boolean).join('\n\n')}\n`;
}
