import {
  formatDate,
  formatTime,
  formatTimestamp,
  parseDate,
  parseTime,
  parseTimestamp,
} from '../../values/datetime-text.js';
import { formatInterval, intervalSpan, parseInterval } from '../../values/interval.js';
import type { Interval } from '../../values/value.js';
import { naturalOrder, pgType, type TypeDescriptor } from '../descriptor.js';

const MOMENT = { category: 'datetime', equality: 'identical', compare: naturalOrder } as const;

/** Held as days since 1970-01-01, or ±DATE_INFINITY. */
export const date: TypeDescriptor<number> = {
  ...MOMENT,
  ...pgType('date', 1082, 1182, 4),
  layout: 'date',
  parse: (text) => parseDate(text),
  print: (value) => formatDate(value),
};

/** Held as microseconds since midnight. */
export const time: TypeDescriptor<bigint> = {
  ...MOMENT,
  ...pgType('time without time zone', 1083, 1183, 8),
  layout: 'time',
  parse: (text) => parseTime(text),
  print: (value) => formatTime(value),
};

/** Held as microseconds since 1970-01-01, or ±TIMESTAMP_INFINITY. */
export const timestamp: TypeDescriptor<bigint> = {
  ...MOMENT,
  ...pgType('timestamp without time zone', 1114, 1115, 8),
  layout: 'timestamp',
  parse: (text) => parseTimestamp(text),
  print: (value) => formatTimestamp(value),
};

/** Held as a timestamp in UTC. */
export const timestamptz: TypeDescriptor<bigint> = {
  ...MOMENT,
  ...pgType('timestamp with time zone', 1184, 1185, 8),
  layout: 'instant',
  isPreferred: true,
  parse: (text, _, zone) => parseTimestamp(text, zone),
  print: (value, zone) => formatTimestamp(value, zone),
};

export const interval: TypeDescriptor<Interval> = {
  ...pgType('interval', 1186, 1187, 16),
  layout: 'interval',
  isPreferred: true,
  equality: 'loose',
  parse: (text) => parseInterval(text),
  print: (value) => formatInterval(value),
  compare: (a, b) => naturalOrder(intervalSpan(a), intervalSpan(b)),
};
