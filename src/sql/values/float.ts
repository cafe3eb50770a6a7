/** `real` and `double precision`, read, checked and printed as PostgreSQL does. */
import { NirvError, SqlState } from '../errors.js';

export type FloatKind = 'float4' | 'float8';

export function roundHalfEven(value: number): number {
  const rounded = Math.round(value);
  return Math.abs(value % 1) === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/**
 * The shortest digits that read back as this value. Unlike JavaScript, PostgreSQL passes over digits
 * that lie exactly halfway to a neighbour, so that no reader's rounding rule matters.
 */
function shortestExponential(value: number, kind: FloatKind): string {
  if (kind === 'float8' && Math.abs(value) < 2 ** 53) return value.toExponential();
  const [narrow, most] = kind === 'float4' ? [Math.fround, 8] : [Number, 16];
  for (let decimals = 0; decimals < most; decimals++) {
    const text = exponential(value, decimals);
    if (narrow(Number(text)) === value && !isHalfway(text, value, kind)) return text;
  }
  return exponential(value, most);
}

function isHalfway(text: string, value: number, kind: FloatKind): boolean {
  const [digits = '', exponent] = text.replace('-', '').replace('.', '').split('e');
  const zeros = Number(exponent) - digits.length + 1;
  if (zeros < 0 || !Number.isInteger(value)) return false;
  const exact = BigInt(Math.abs(value));
  const spare = exact.toString(2).length - (kind === 'float4' ? 24 : 53);
  const error = BigInt(digits) * 10n ** BigInt(zeros) - exact;
  return spare > 0 && (error < 0n ? -error : error) === 1n << BigInt(spare - 1);
}

/** As `toExponential`, but an exact tie goes to the even digit, as in C. */
export function exponential(value: number, decimals: number): string {
  const [digits = '', exponent = ''] = value.toExponential(decimals + 30).split('e');
  const kept = digits.slice(0, -30).replace(/\.$/, '');
  const isTie = /^50*$/.test(digits.slice(-30));
  return isTie && /[02468]$/.test(kept) ? `${kept}e${exponent}` : value.toExponential(decimals);
}

export function formatFloat(value: number, kind: FloatKind): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  const text = shortestExponential(value, kind);
  const exponent = Number(text.slice(text.indexOf('e') + 1));
  if (exponent >= -4 && exponent < (kind === 'float4' ? 6 : 15)) return String(Number(text));
  return text.replace(/(?<=e[+-])\d$/, '0$&');
}

export function parseFloatText(text: string, kind: FloatKind): number {
  const type = kind === 'float4' ? 'real' : 'double precision';
  const trimmed = text.trim();
  if (/^[+-]?nan$/i.test(trimmed)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(trimmed)) return trimmed.startsWith('-') ? -Infinity : Infinity;
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(trimmed)) {
    throw new NirvError(
      SqlState.invalidTextRepresentation,
      `invalid input syntax for type ${type}: "${text}"`,
    );
  }
  const value = kind === 'float4' ? Math.fround(Number(trimmed)) : Number(trimmed);
  if (!Number.isFinite(value) || (value === 0 && /^[^e]*[1-9]/i.test(trimmed))) {
    throw new NirvError(SqlState.numericValueOutOfRange, `"${text}" is out of range for type ${type}`);
  }
  return value;
}

/** An infinite or zero result is an error unless the inputs explain it. */
export function checkedFloat(value: number, mayBeInfinite: boolean, mayBeZero = true): number {
  const overflow = Math.abs(value) === Infinity && !mayBeInfinite;
  if (!overflow && (value !== 0 || mayBeZero)) return value;
  throw new NirvError(
    SqlState.numericValueOutOfRange,
    `value out of range: ${overflow ? 'overflow' : 'underflow'}`,
  );
}
