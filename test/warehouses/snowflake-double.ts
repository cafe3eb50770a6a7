/**
 * A stand-in for Snowflake's SQL API that runs statements in PostgreSQL, and holds its client to Snowflake's rules.
 * docs/connectors/warehouses.md says which of them are assumed. PostgreSQL has no nanoseconds, so each `numeric`
 * here stands for a TIMESTAMP_NTZ(9), in seconds since 1970.
 */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { createDatabase } from '../support/shared-postgres.js';

const FUNCTIONS = `
  create collation en_ai (provider = icu, locale = 'en-u-ks-level1-kc-true', deterministic = false);
  create function iff(bool, int, int) returns int return case when $1 then $2 else $3 end;
  create function mod(float8, int) returns float8 return $1 - $2 * trunc($1 / $2);
  create function round_away(float8) returns float8 return trunc($1) + (($1 - trunc($1)) >= 0.5)::int;
  create function date_part(text, numeric) returns int return case $1 when 'NANOSECOND' then ($2 - floor($2)) * 1e9 end;
  create function date_trunc(text, numeric) returns numeric return case $1 when 'SECOND' then floor($2) end;
  create function dateadd(text, int, numeric) returns numeric return case $1 when 'MICROSECOND' then $3 + $2 * 0.000001 end;
  create function to_varchar(float8, text) returns text return case
    when $2 <> 'TME' then null
    when $1 in ('inf', '-inf', 'NaN') then replace($1::text, 'Infinity', 'inf')
    else replace(upper(trim(to_char($1, '9.9999999999999999EEEE'))), 'E+', 'E') end;
  create view row_counts as select table_schema, table_name, null::int as row_count from information_schema.tables`;

/**
 * By PostgreSQL's type. A `varchar collate en_ai` stands for text with that collation, and a `name` for an ARRAY.
 * A `json`, a `jsonb` and a `bpchar` hold the API's own text for a time or an instant.
 */
const TYPES = {
  16: { type: 'boolean' },
  19: { type: 'array' },
  20: { type: 'fixed', precision: 18, scale: 0 },
  23: { type: 'fixed', precision: 9, scale: 0 },
  25: { type: 'text' },
  114: { type: 'time', scale: 9 },
  701: { type: 'real' },
  1042: { type: 'timestamp_tz', scale: 9 },
  1043: { type: 'text', collation: 'en-ai' },
  1700: { type: 'timestamp_ntz', scale: 9 },
  3802: { type: 'timestamp_ltz', scale: 9 },
};
const PLACES = { database: ['SALES'], schema: ['PUBLIC'], warehouse: ['SMALL', 'tiny'], role: ['READER'] };

function refusal({ statement, parameters: { timezone }, ...given }) {
  for (const [key, names] of Object.entries(PLACES))
    if (given[key] !== undefined && !names.includes(given[key]))
      return `The ${key} '${given[key]}' does not exist.`;
  if (!/^(UTC|[A-Z][a-z]+\/[A-Z][\w+-]+)$/.test(timezone))
    return `Invalid value ['${timezone}'] for parameter 'TIMEZONE'`;
  for (const [, before, frame] of statement.matchAll(
    /OVER \((.*?)((?:ROWS|RANGE) BETWEEN .*? AND .*?(?:ING|ROW))?\)(?:,| AS | FROM )/g,
  )) {
    if (frame && !before.includes('ORDER BY')) return 'Window frame requires an ORDER BY clause.';
    if (frame && !/^\w+ BETWEEN( (UNBOUNDED|CURRENT|\d{1,3}) \w+( AND|$)){2}/.test(frame))
      return 'Invalid window frame.';
  }
  if (/(COLLATE\([^,]+, '[^']+'\)|"NAME") LIKE/.test(statement))
    return 'Function LIKE does not support collation.';
  if (/AS TIMESTAMP\(/.test(statement)) return 'This account maps TIMESTAMP to TIMESTAMP_LTZ.';
}

const inPostgres = (statement) =>
  statement
    .replace(/COLLATE\(([^,]+), '(?:utf8)?'\)/g, '($1::text collate "C")')
    .replace(/CAST\(('[^']+') AS TIMESTAMP_NTZ\(6\)\)/g, 'extract(epoch from timestamp $1)')
    .replaceAll('ROUND(', 'round_away(')
    .replace('information_schema.tables', 'row_counts');

/** Set its `busyPolls` to have each statement polled that often in vain, with the status 429. */
export async function startSnowflakeDouble(tables) {
  const client = new pg.Client({
    connectionString: await createDatabase(),
    types: { getTypeParser: () => String },
  });
  await client.connect();
  await client.query(`${FUNCTIONS}; create schema "PUBLIC"; set search_path = "PUBLIC", public; ${tables}`);
  const double = { requests: [], busyPolls: 0 };
  const polls = [];

  async function run({ statement, parameters }) {
    await client.query('select set_config($1, $2, false)', ['TimeZone', parameters.timezone]);
    const { fields, rows } = await client.query({ text: inPostgres(statement), rowMode: 'array' });
    const rowType = fields.map(({ name, dataTypeID }) => ({ name, ...TYPES[dataTypeID] }));
    const cell = (value, index) =>
      value !== null && rowType[index].type === 'real' ? Number(value).toPrecision(10) : value;
    return { resultSetMetaData: { numRows: rows.length, rowType }, data: rows.map((row) => row.map(cell)) };
  }

  async function answer(request) {
    if (request.method === 'POST') {
      const statementHandle = String(double.requests.push(JSON.parse(await text(request))) - 1);
      return [202, { statementHandle }];
    }
    const handle = Number(/\/(\d+)/.exec(request.url)[1]);
    if ((polls[handle] = (polls[handle] ?? 0) + 1) <= double.busyPolls) return [429, { code: '333334' }];
    const message = refusal(double.requests[handle]);
    if (message) return [422, { message }];
    return run(double.requests[handle]).then(
      (result) => [200, result],
      (error) => [422, { message: error.message }],
    );
  }

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request);
    response.writeHead(status).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(double, { port: server.address().port, stop: () => (server.close(), client.end()) });
}
