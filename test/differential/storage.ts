/** Which of PostgreSQL's types and values each kind of store can hold. Values are PostgreSQL's text. */
import { POSTGRES_VERSION } from '../support/postgres-server.js';

const NATIVE_TYPES = {
  mysql: {
    bool: 'boolean',
    int2: 'smallint',
    int4: 'int',
    int8: 'bigint',
    float8: 'double',
    text: 'text',
    date: 'date',
    timestamp: 'datetime(6)',
    timestamptz: 'timestamp(6)',
  },
  sqlite: {
    bool: 'boolean',
    int2: 'integer',
    int4: 'integer',
    int8: 'integer',
    float8: 'real',
    numeric: 'numeric',
    text: 'text',
    bytea: 'blob',
    date: 'date',
    time: 'time',
    timestamp: 'timestamp',
    timestamptz: 'timestamptz',
    uuid: 'uuid',
  },
};

/** Undefined when the store has no such type. */
export function nativeType(store, type) {
  if (store === 'postgres' || /^numeric\(.*\)$/.test(type)) return type;
  if (type.startsWith('char')) return undefined;
  if (store === 'csv') return type;
  if (store === 'parquet') return type === 'numeric' ? undefined : type;
  if (store === 'mysql' && type.startsWith('varchar(')) return type;
  return NATIVE_TYPES[store][type];
}

/** Whether a value comes back from a column just as it was written. */
export function holds(store, { type, native = '' }, value) {
  if (value === null) return true;
  if (store === 'postgres')
    return !(parseInt(POSTGRES_VERSION) < 14 && type.startsWith('numeric') && /infinity/i.test(value));
  if (/^(date|timestamp)/.test(type)) {
    const isOrdinary = /^\d{4}-[\d :.+-]+$/.test(value);
    const isNarrow = store === 'mysql' && type === 'timestamptz';
    return isOrdinary && (!isNarrow || (value >= '1970-01-02' && value < '2038-01-19'));
  }
  if (type === 'time') return value < '24';
  if (/^(int|float|numeric)/.test(type)) {
    if (!/\d$/.test(value) || value === '-0') return false;
    if (native.includes('unsigned')) return !value.startsWith('-');
    // SQLite keeps a numeric as a double, which has 15 sure digits and no scale.
    if (store === 'sqlite' && type.startsWith('numeric'))
      return value.replace(/\D/g, '').length <= 15 && (type !== 'numeric' || !/\.\d*0$/.test(value));
    return true;
  }
  if (native.includes('latin1') && /[^\n -~\xa0-\xff]/.test(value)) return false;
  return !(native.startsWith('char') && value.endsWith(' '));
}

export function quote(value) {
  return value === null ? 'null' : `'${value.replaceAll("'", "''")}'`;
}
