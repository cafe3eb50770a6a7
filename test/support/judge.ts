/** PostgreSQL as the judge of nirv's answers. */
import pg from 'pg';
import { NirvError } from '../../src/sql/errors.js';
import { TYPE_CATALOG } from '../../src/sql/types/catalog.js';
import { query } from './engine.js';

export async function connectJudge(url) {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => String } });
  await client.connect();
  await client.query(`SET TimeZone = 'UTC'; SET jit = off`);
  return client;
}

/** An outcome is `{ error }` with a SQLSTATE, or `{ columns, rows }` with each column as `name:type OID`. */
export async function judgeOutcome(client, sql) {
  try {
    const { fields, rows } = [await client.query({ text: sql, rowMode: 'array' })].flat().at(-1);
    return { columns: fields.map(({ name, dataTypeID }) => `${name}:${dataTypeID}`), rows };
  } catch (error) {
    if (!error.code) throw error;
    return { error: error.code, message: error.message };
  }
}

function oidOf(type) {
  return type.kind === 'array' ? TYPE_CATALOG[type.element.kind].arrayOid : TYPE_CATALOG[type.kind].oid;
}

export async function nirvOutcome(session, sql, options) {
  try {
    const { columns, rows } = await query(session, sql, options);
    return { columns: columns.map(({ name, type }) => `${name}:${oidOf(type)}`), rows };
  } catch (error) {
    if (!(error instanceof NirvError)) throw error;
    return {
      error: error.code,
      message: error.code === 'XX000' ? (error.cause?.stack ?? error.message) : error.message,
    };
  }
}

/** A second run of a query has its rows relayed, if they can be, and a third uses its kept plan too. */
export const REPEATS = [{ relaying: true }, { relaying: true }];

const FLOAT_TOLERANCE = { 700: 1e-5, 701: 1e-12, 1021: 1e-5, 1022: 1e-12 };

/** Floats may differ in their last digits, as sums depend on order and each system has its own libm. */
function sameCell(a, b, column) {
  const tolerance = FLOAT_TOLERANCE[column.split(':').at(-1)];
  if (a === b || a === null || b === null || !tolerance) return a === b;
  const [left, right] = [a, b].map((text) => text.replace(/[{}]/g, '').split(',').map(Number));
  const near = (x, y) => x === y || Math.abs(x - y) <= tolerance * Math.max(Math.abs(x), Math.abs(y));
  return left.length === right.length && left.every((value, index) => near(value, right[index]));
}

/** What is wrong with an outcome, or undefined when it is the expected one. */
export function difference(expected, actual, { ordered }) {
  const show = (outcome) =>
    outcome.error
      ? `error ${outcome.error}: ${outcome.message}`
      : `${outcome.rows.length} rows ${JSON.stringify(outcome.rows.slice(0, 3))}`;
  if (expected.error || actual.error)
    return expected.error === actual.error ? undefined : `expected ${show(expected)}, got ${show(actual)}`;
  if (expected.columns.join() !== actual.columns.join())
    return `expected columns ${expected.columns}, got ${actual.columns}`;
  const same = (a, b) => b && a.every((cell, index) => sameCell(cell, b[index], expected.columns[index]));
  const unmatched = new Map();
  for (const row of ordered ? [] : actual.rows) {
    const key = JSON.stringify(row);
    if (!unmatched.get(key)?.push(row)) unmatched.set(key, [row]);
  }
  let missing = expected.rows.filter((row, index) =>
    ordered ? !same(row, actual.rows[index]) : !unmatched.get(JSON.stringify(row))?.pop(),
  );
  const extra = ordered
    ? actual.rows.filter((row, index) => !same(row, expected.rows[index]))
    : [...unmatched.values()].flat();
  if (!ordered) {
    missing = missing.filter((row) => {
      const near = extra.findIndex((other) => same(row, other));
      return near < 0 || extra.splice(near, 1).length === 0;
    });
  }
  if (missing.length + extra.length === 0) return undefined;
  return `expected ${show({ rows: missing })}, got ${show({ rows: extra })}`;
}
