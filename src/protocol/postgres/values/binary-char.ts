/** PostgreSQL's `"char"` is one byte. As text, zero is empty and a byte above ASCII is in octal. */

export function encodeChar(text: string): Uint8Array {
  return Uint8Array.of(
    /^\\[0-3][0-7]{2}$/.test(text) ? parseInt(text.slice(1), 8) : (Buffer.from(text)[0] ?? 0),
  );
}

export function decodeChar(byte: number): string {
  if (byte > 0x7f) return `\\${byte.toString(8)}`;
  return byte === 0 ? '' : String.fromCharCode(byte);
}
