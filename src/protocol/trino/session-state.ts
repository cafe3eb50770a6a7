/** A Trino client keeps its session itself, and sends it in headers. */
import { unescape } from 'node:querystring';
import { DATABASE_NAME } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import type { Exchange } from '../http/exchange.js';

/** Each session property, with nirv's name for it. */
const PROPERTIES = new Map([
  ['nirv.pushdown', 'nirv.pushdown'],
  ['nirv.cache', 'nirv.cache'],
  ['query_max_run_time', 'statement_timeout'],
  ['query_max_execution_time', 'statement_timeout'],
  ['time_zone_id', 'TimeZone'],
]);

function pairs(header = ''): [string, string][] {
  return header
    .split(',')
    .filter((pair) => pair.includes('='))
    .map(
      (pair) =>
        [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)].map((part) =>
          unescape(part.trim().replaceAll('+', ' ')),
        ) as [string, string],
    );
}

export function settingOf(property: string, value: string): [name: string, value: string] {
  const name = PROPERTIES.get(property);
  // Trino writes minutes as `m`. It writes an offset east of UTC, which PostgreSQL would take as west.
  const [, sign = '', hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(value) ?? [];
  if (name)
    return [
      name,
      name === 'statement_timeout'
        ? value.replace(/(\d) *m$/, '$1min')
        : hours
          ? `${sign}${Number(hours) + Number(minutes) / 60}`
          : value,
    ];
  throw new NirvError(SqlState.undefinedObject, `Session property '${property}' does not exist`, {
    hint: `There are: ${[...PROPERTIES.keys()].join(', ')}.`,
  });
}

export function checkCatalog(name: string | undefined): void {
  if (name && name !== DATABASE_NAME)
    throw new NirvError(SqlState.invalidCatalogName, `Catalog '${name}' not found`, {
      hint: `The catalog is ${DATABASE_NAME}, and each connector is a schema of it.`,
    });
}

export class SessionState {
  readonly schema?: string;
  readonly transaction?: string;
  readonly prepared: ReadonlyMap<string, string>;
  /** What the client is to change, once the statement has succeeded. */
  readonly changes: Record<string, string> = {};

  constructor(readonly exchange: Exchange) {
    const transaction = exchange.header('x-trino-transaction-id');
    this.schema = exchange.header('x-trino-schema') || undefined;
    this.transaction = transaction === 'NONE' ? undefined : transaction;
    this.prepared = new Map(pairs(exchange.header('x-trino-prepared-statement')));
  }

  get settings(): Record<string, string> {
    const header = (name: string): string | undefined => this.exchange.header(`x-trino-${name}`);
    checkCatalog(header('catalog'));
    const properties = [['time_zone_id', header('time-zone') ?? 'UTC'] as const, ...pairs(header('session'))];
    return {
      ...(this.schema === undefined ? {} : { search_path: quoteIdentifier(this.schema) }),
      'nirv.tags': header('client-tags') ?? '',
      ...Object.fromEntries(properties.map(([property, value]) => settingOf(property, value))),
    };
  }

  change(header: string, ...parts: string[]): void {
    this.changes[`X-Trino-${header}`] = parts.map(encodeURIComponent).join('=');
  }
}
