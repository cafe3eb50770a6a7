export type DateOrder = 'dayFirst' | 'monthFirst' | 'yearFirst';

export interface DateFormat {
  readonly order: DateOrder;
  /** The one spelling that the user gave, as a regular expression and for `strptime`. */
  readonly spelling?: { readonly pattern: string; readonly strptime: string };
}

interface DateField {
  readonly names: readonly string[];
  readonly order: DateOrder;
  readonly strptime: string;
  readonly pattern?: string;
}

const FIELDS: readonly DateField[] = [
  { names: ['YYYY'], order: 'yearFirst', strptime: '%Y', pattern: '\\d{4}' },
  { names: ['YY'], order: 'yearFirst', strptime: '%y', pattern: '\\d\\d' },
  { names: ['MONTH', 'MMMM'], order: 'monthFirst', strptime: '%B', pattern: '[A-Za-z]{3,9}' },
  { names: ['MON', 'MMM'], order: 'monthFirst', strptime: '%b', pattern: '[A-Za-z]{3}' },
  { names: ['MM', 'M'], order: 'monthFirst', strptime: '%m' },
  { names: ['DD', 'D'], order: 'dayFirst', strptime: '%d' },
];
const ORDERS = new Map<string, DateOrder>([
  ['DMY', 'dayFirst'],
  ['MDY', 'monthFirst'],
  ['YMD', 'yearFirst'],
]);
const FIELD = new RegExp(`(%[a-z]|${FIELDS.flatMap(({ names }) => names).join('|')})`, 'i');

/** Reads `DMY`, `DD/MM/YYYY` or `%d/%m/%Y`. A time of day after it is recognised without being described. */
export function parseDateFormat(text: string): DateFormat | undefined {
  const order = ORDERS.get(text.toUpperCase());
  if (order) return { order };
  const tokens = text.replace(/[ T,]+(%[HIT]|H).*$/i, '').split(FIELD);
  const fieldOf = (token: string): DateField | undefined =>
    FIELDS.find(({ names, strptime }) => token === strptime || names.includes(token.toUpperCase()));
  const fields = tokens.flatMap((token) => fieldOf(token) ?? []);
  const isComplete = fields.length === 3 && new Set(fields.map((field) => field.order)).size === 3;
  if (!fields[0] || !isComplete || tokens.some((token) => !fieldOf(token) && /[%\w\0]/.test(token)))
    return undefined;

  const digits = tokens[2] === '' || tokens[4] === '' ? '\\d\\d' : '\\d\\d?';
  const pattern = tokens.map((token) => {
    const field = fieldOf(token);
    return field ? (field.pattern ?? digits) : token.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  });
  const strptime = tokens.map((token) => fieldOf(token)?.strptime ?? token).join('');
  return { order: fields[0].order, spelling: { pattern: pattern.join(''), strptime } };
}
