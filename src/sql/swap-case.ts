/** Snowflake folds names to upper case and nirv to lower, so plain names change case on their way in either direction. */
export function swapCase(name: string): string {
  if (/^[a-z_][a-z\d_$]*$/.test(name)) return name.toUpperCase();
  return /^[A-Z_][A-Z\d_$]*$/.test(name) ? name.toLowerCase() : name;
}
