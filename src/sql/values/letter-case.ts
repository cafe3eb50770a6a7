/** Unicode's simple case mapping: one character for one, with no regard to context. */

const ASCII = /^[\0-\x7f]*$/;

function mapEach(text: string, change: (text: string) => string): string {
  if (ASCII.test(text)) return change(text);
  return text.replace(/./gsu, (character) => {
    const changed = change(character);
    return [...changed].length === 1 ? changed : character;
  });
}

export function lowerCase(text: string): string {
  return mapEach(text.replaceAll('İ', 'i'), (each) => each.toLowerCase());
}

export function upperCase(text: string): string {
  return mapEach(text, (each) => each.toUpperCase());
}

/** Each word's first letter in upper case, and the rest in lower. */
export function initialCapitals(text: string): string {
  return text.replace(
    /([\p{Alphabetic}0-9])([\p{Alphabetic}0-9]*)/gu,
    (_, first: string, rest: string) => upperCase(first) + lowerCase(rest),
  );
}

/** Snowflake folds names to upper case and nirv to lower, so plain names change case on their way in either direction. */
export function swapCase(name: string): string {
  if (/^[a-z_][a-z\d_$]*$/.test(name)) return name.toUpperCase();
  return /^[A-Z_][A-Z\d_$]*$/.test(name) ? name.toLowerCase() : name;
}
