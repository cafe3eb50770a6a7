/** Runs one recipe's inputs in one place, and finds those on which nirv and the judge disagree. */
import { difference } from '../../support/judge.js';
import { seeded } from '../random.js';
import { quote } from '../storage.js';
import { callsIn, renderingOf } from './claims.js';
import { queryFor } from './inputs.js';

const MOST_DIFFERENCES = 3;
/** How many of the inputs that fail on the judge are tried. Each needs a query of its own. */
const FAILURES_TRIED = 2;
/** The same for cases with NaN or an infinity, once nirv has refused a batch of them. */
const NON_FINITE_TRIED = 6;

/** The limits that nirv documents. */
function isRefusal({ error, message }, expected) {
  if (error === '0A000' || /nirv cannot hold|holds an interval that is infinite/.test(message)) return true;
  const digits = (cell) => /^-?[\d.]+$/.test(cell ?? '') && cell.replace(/^-?0?|\./g, '').length;
  return error === '22003' && expected.rows?.some((row) => row.some((cell) => digits(cell) > 38)) === true;
}

/** One expression's part of an outcome, for one case. A set-returning function has all the columns. */
function part({ columns, rows }, shape, position, id) {
  const own = (row) => [row[1], ...(shape === 'set' ? row.slice(2) : [row[position + 2]])];
  return { columns: own(columns).with(0, 'n:23'), rows: rows.filter((row) => row[0] === id).map(own) };
}

function show(outcome, shape) {
  if (outcome.error) return `error ${outcome.error} (${outcome.message.split('\n')[0].slice(0, 90)})`;
  const values = outcome.rows.toSorted(([a], [b]) => a - b).map(([, ...cells]) => cells.map(quote).join(' '));
  const text = shape === 'scalar' || shape === 'aggregate' ? values.join() : `[${values.join(', ')}]`;
  return text.length > 160 ? `${text.slice(0, 160)}…` : text;
}

export class Trial {
  differences = [];
  /** How many answers were compared that are neither errors nor NULL. */
  answers = 0;
  /** Whether a source ran the definition. */
  pushed = false;

  /** `place` is `{ store, pushdown, isExpected }`. */
  constructor(bench, definition, shape, input, place) {
    Object.assign(this, { bench, definition, shape, input, place });
  }

  async run() {
    const { table, expressions } = this.input;
    this.placed = table ? await this.bench.place(table, this.place.store) : { ids: ['0'], columns: [] };
    const { ids } = this.placed;
    const failingIds = await this.failingIds(expressions, ids);

    const batches = new Map();
    for (const [at, expression] of expressions.entries()) {
      const key = this.shape === 'set' ? at : String(failingIds[at]);
      const sound = ids.filter((id) => !failingIds[at].includes(id));
      batches.set(key, [[...(batches.get(key)?.[0] ?? []), expression], sound]);
    }
    for (const [batch, sound] of batches.values()) if (sound.length > 0) await this.compare(batch, sound);

    const failures = expressions.flatMap((expression, at) =>
      failingIds[at].map((id) => [[expression], [id]]),
    );
    for (const failure of seeded(failures.length).sample(failures, FAILURES_TRIED))
      await this.compare(...failure);
    return this;
  }

  judgeQuery(expressions, ids) {
    const columns = this.placed.columns.map((_, at) => `a${at}`);
    return queryFor(
      this.shape,
      expressions.map((write) => write(columns)),
      this.placed.name,
      ids,
    );
  }

  /** For each expression, the cases in which the judge raises an error. */
  async failingIds(expressions, ids) {
    const ever = await this.bench.failing(expressions.map((each) => this.judgeQuery([each], ids)));
    const lists = [];
    for (const [at, expression] of expressions.entries()) {
      const isMixed = ever[at] && ids.length > 1;
      const failed =
        isMixed && (await this.bench.failing(ids.map((id) => this.judgeQuery([expression], [id]))));
      lists.push(ids.filter((_, position) => (isMixed ? failed[position] : ever[at])));
    }
    return lists;
  }

  async compare(expressions, ids) {
    if (this.differences.length >= MOST_DIFFERENCES) return;
    const { bench, shape, placed, definition } = this;
    const sql = queryFor(
      shape,
      expressions.map((write) => write(placed.columns)),
      placed.name,
      ids,
    );
    const [expected, actual] = await Promise.all([
      bench.expected(this.judgeQuery(expressions, ids)),
      bench.actual(sql, this.place),
    ]);
    const pushed = definition ? callsIn(bench.sent, definition).size : 0;
    this.pushed ||= pushed > 0;

    // One bad input fails its whole batch, and one call that a rendering declines may keep the others local.
    const mayDecline =
      this.place.pushdown === 'on' && typeof renderingOf(definition, this.place.store) === 'function';
    const halves = (items) => [items.slice(0, items.length >> 1), items.slice(items.length >> 1)];
    if (expressions.length > 1 && !actual.error && mayDecline && pushed === 0) {
      for (const expression of expressions) await this.compare([expression], ids);
    } else if (actual.error && expressions.length > 1) {
      for (const half of halves(expressions)) await this.compare(half, ids);
    } else if (actual.error && ids.length > 1) {
      if (actual.error === '0A000' && (await this.refusesWithoutRows(expressions))) return;
      const parts = isRefusal(actual, expected) && this.partedByFiniteness(ids);
      for (const some of parts || halves(ids)) await this.compare(expressions, some);
    } else if (!expected.error && JSON.stringify(expected) === JSON.stringify(actual)) {
      this.answers += expected.rows.filter((row) => row.slice(2).some((cell) => cell !== null)).length;
    } else {
      for (const [at, expression] of expressions.entries())
        for (const id of ids) {
          const [left, right] = [expected, actual].map((each) =>
            each.error ? each : part(each, shape, at, id),
          );
          this.settle(expression, id, left, right);
        }
    }
  }

  /** Undefined when every case is finite. */
  partedByFiniteness(ids) {
    const isOdd = (id) =>
      this.input.table.rows.some((row) => row[0] === id && /nan|infinity/i.test(row.join()));
    const [odd, finite] = [ids.filter(isOdd), ids.filter((id) => !isOdd(id))];
    if (odd.length === 0) return undefined;
    const tried = seeded(odd.length).sample(odd, NON_FINITE_TRIED);
    return [finite, ...tried.map((id) => [id])].filter((some) => some.length > 0);
  }

  async refusesWithoutRows(expressions) {
    const { name, columns } = this.placed;
    const sql = queryFor(
      this.shape,
      expressions.map((write) => write(columns)),
      name,
      [-1],
    );
    return (await this.bench.actual(sql, this.place)).error === '0A000';
  }

  settle(expression, id, expected, actual) {
    if (actual.error && isRefusal(actual, expected)) return;
    if (expected.rows?.some(([, value]) => value !== null)) this.answers++;
    if (this.differences.length >= MOST_DIFFERENCES || !difference(expected, actual, { ordered: false }))
      return;

    const { types = [], rows = [] } = this.input.table ?? {};
    const own = rows.filter((row) => row[0] === id);
    const call = expression(
      types.map((type, at) => `${type}«${own.map((row) => quote(row[at + 2])).join(', ')}»`),
    );
    const isRetyped = !expected.error && !actual.error && String(expected.columns) !== String(actual.columns);
    const [left, right] = [expected, actual].map((each) =>
      isRetyped ? `type ${each.columns.slice(1)}` : show(each, this.shape),
    );
    const text = `${call}: expected ${left}, got ${right}`.replaceAll('\n', '\\n');
    if (!this.place.isExpected(text)) this.differences.push(text);
  }
}
