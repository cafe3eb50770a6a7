/** Names and strings in MySQL's dialect. */

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function quoteString(text: string): string {
  return `'${text.replace(/['\\]/g, '$&$&')}'`;
}
