import {
  BOOL,
  BYTEA,
  DATE,
  FLOAT8,
  INT8,
  JSON_TYPE,
  numeric,
  NUMERIC,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  UUID,
  type SqlType,
} from '../../../sql/types/sql-type.js';

/** Names that SQLite gives no meaning come first, then its own rules for a column's affinity, in its order. */
const DECLARED: readonly (readonly [RegExp, SqlType | undefined])[] = [
  [/^BOOL(EAN)?$/, BOOL],
  [/^DATE$/, DATE],
  [/^(TIMESTAMPTZ|DATETIMEOFFSET|TIMESTAMP WITH TIME ZONE)$/, TIMESTAMPTZ],
  [/^(DATETIME2?|TIMESTAMP( WITHOUT TIME ZONE)?)$/, TIMESTAMP],
  [/^TIME( WITHOUT TIME ZONE)?$/, TIME],
  [/^JSONB?$/, JSON_TYPE],
  [/^UUID$/, UUID],
  // The last is nirv's own, for decimals that a REAL could not hold.
  [/^(DECIMAL|NUMERIC|NUMERIC_AS_TEXT)$/, NUMERIC],
  [/INTERVAL|^\w*POINT$|\[/, undefined],
  [/INT/, INT8],
  [/CHAR|CLOB|TEXT/, TEXT],
  [/BLOB|BINARY|BYTEA/, BYTEA],
  [/REAL|FLOA|DOUB/, FLOAT8],
];

/** Undefined when the declaration is missing, or says nothing that nirv knows. */
export function declaredType(declaration: string): SqlType | undefined {
  const name = declaration
    .toUpperCase()
    .replace(/\(.*\)/s, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  const type = DECLARED.find(([pattern]) => pattern.test(name))?.[1];
  const digits = type === NUMERIC && /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(declaration);
  if (!digits) return type;
  const [precision, scale] = [Number(digits[1]), Number(digits[2] ?? 0)];
  return precision >= 1 && scale <= precision ? numeric(precision, scale) : NUMERIC;
}
