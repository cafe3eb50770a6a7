/** The conformance suite must pass a sound connector, and catch each fault that is put into it. */
import pLimit from 'p-limit';
import { describe, expect, it } from 'vitest';
import { describeConnector } from '../../src/connectors/conformance/index.js';
import { rowsToBatch } from '../../src/sql/arrow/encode.js';
import { outputColumns } from '../../src/sql/plan/plan.js';

const POOL_SIZE = 1;

/** A source with a pool, snapshots, limits and equality on text, which is sound but for `fault`. */
function subjectWith(fault) {
  const tables = new Map();
  const rowsOf = (table, { reservation }) => (reservation?.snapshot ?? tables).get(table.name).rows;

  function open() {
    const pool = pLimit(POOL_SIZE);
    let leaked = 0;
    function connect() {
      if (leaked >= POOL_SIZE) throw new Error('the pool is empty');
      if (fault === 'does not queue' && pool.activeCount >= POOL_SIZE)
        throw new Error('too many connections');
      return new Promise((connected) => pool(() => new Promise(connected)));
    }

    async function* stream(fields, rows, { signal, reservation }) {
      const release = reservation ? undefined : await connect();
      const size = fault === 'gives one huge batch' ? Infinity : 4096;
      let finished = false;
      try {
        for (let start = 0; start < rows.length; start += size) {
          if (signal.aborted && fault === 'ends quietly when aborted') return;
          if (signal.aborted && fault === 'throws its own abort error') throw new Error('cancelled');
          if (fault !== 'ignores aborts') signal.throwIfAborted();
          if (fault === 'drops its last batch' && start > 0 && start + size > rows.length) return;
          yield rowsToBatch(fields, rows.slice(start, start + size));
        }
        finished = true;
      } finally {
        if (!finished && fault === 'leaks a connection') leaked++;
        release?.();
      }
    }

    function fetched(value) {
      if (fault === 'passes bigints through doubles' && typeof value === 'bigint')
        return BigInt(Number(value));
      return fault === 'reads empty text as NULL' && value === '' ? null : value;
    }

    function run(plan, context) {
      if (plan.kind === 'scan') return rowsOf(plan.table, context);
      const rows = run(plan.input, context);
      if (plan.kind === 'limit') {
        const offset = fault === 'ignores offsets' ? 0 : Number(plan.offset);
        return rows.slice(offset).slice(0, Number(plan.count ?? rows.length));
      }
      const { left, right } = plan.condition;
      const index = outputColumns(plan).indexOf(left.column);
      if (fault === 'loses rows when inexact') return rows.slice(1);
      if (fault === 'ignores trailing spaces')
        return rows.filter((row) => row[index]?.trimEnd() === right.value.trimEnd());
      const fold = (text) => (fault?.startsWith('ignores case') ? text?.toLowerCase() : text);
      return rows.filter((row) => fold(row[index]) === fold(right.value));
    }

    return {
      listTables: async () => (fault === 'lists nothing' ? [] : [...tables.keys()].map((name) => ({ name }))),
      async describe({ path }, _context, previous) {
        if (previous && fault === 'trusts its previous answer') return previous;
        const name = fault === 'splits names at dots' ? path.at(-1) : path.join('.');
        if (!tables.has(name) && fault === 'throws for a missing table') throw new Error('no such table');
        return tables.has(name) ? { name, columns: tables.get(name).fields } : undefined;
      },
      scan(table, columns, context) {
        const positions = columns.map((column) => table.columns.indexOf(column));
        if (fault === 'keeps the order of its columns') positions.sort();
        const layout = (type) =>
          fault === 'widens smallint' && type.kind === 'int2' ? { kind: 'int4' } : type;
        const fields = positions.map((i) => ({ ...table.columns[i], type: layout(table.columns[i].type) }));
        return stream(
          fields,
          rowsOf(table, context).map((row) => positions.map((i) => fetched(row[i]))),
          context,
        );
      },
      offer(plan) {
        const equality =
          plan.kind === 'filter' &&
          plan.condition.operator === '=' &&
          plan.condition.left.type.kind === 'text';
        if (!(equality || plan.kind === 'limit') || plan.input.kind !== 'scan')
          return { answer: 'no', reason: 'too hard' };
        return {
          answer: equality && fault?.includes('inexact') ? 'inexact' : 'exact',
          description: plan.kind,
          read: (context) => stream(outputColumns(plan), run(plan, context), context),
        };
      },
      async reserve() {
        const release = await connect();
        return {
          snapshot: fault === 'takes no snapshot' ? tables : new Map(tables),
          release: async () => release(),
        };
      },
    };
  }

  return {
    open,
    poolSize: POOL_SIZE,
    createTable: (name, fields, rows) => void tables.set(name, { fields, rows }),
    insertRows: (name, fields, rows) =>
      void tables.set(name, { fields, rows: [...tables.get(name).rows, ...rows] }),
  };
}

/** Runs the one check whose title has these words. */
function check(fault, words) {
  const bodies = [];
  const runner = {
    describe: (_title, body) => body(),
    it: (title, body) => title.includes(words) && bodies.push(body),
  };
  describeConnector('broken', runner, subjectWith(fault));
  expect(bodies).toHaveLength(1);
  return bodies[0]();
}

describeConnector('A connector with every option', { describe, it }, subjectWith(undefined));

describe('the conformance suite', () => {
  it.each([
    ['lists nothing', 'lists a table', /must be listed/],
    ['throws for a missing table', 'missing table', /no such table/],
    ['trusts its previous answer', 'altered table', /a text/],
    ['splits names at dots', 'with.dot', /did not find/],
    ['keeps the order of its columns', 'in that order', /rows missing/],
    ['passes bigints through doubles', 'every int8 value', /9007199254740993/],
    ['reads empty text as NULL', 'every text value', /rows missing: 1 /],
    ['widens smallint', 'every int2 value', /layout/],
    ['drops its last batch', 'long table', /rows missing: 848 /],
    ['gives one huge batch', 'long table', /one batch/],
    ['leaks a connection', 'leave early', /pool is empty/],
    ['ignores aborts', 'already aborted', /signal's reason/],
    ['ends quietly when aborted', 'after its first batch', /signal's reason/],
    ['throws its own abort error', 'as it starts', /signal's reason/],
    ['does not queue', 'more reads at once', /too many connections/],
    ['takes no snapshot', 'one snapshot', /not expected: 1 /],
    ['ignores case', 'every plan', /s = 'oak': rows not expected/],
    ['ignores trailing spaces', 'every plan', /s = 'k': rows not expected/],
    ['ignores offsets', 'every plan', /offset 5: /],
    ['loses rows when inexact', 'every plan', /s = 'oak': rows missing/],
  ])('fails a connector that %s', async (fault, words, message) => {
    await expect(check(fault, words)).rejects.toThrow(message);
  });

  it('lets an inexact answer hold extra rows', async () => {
    await expect(check('ignores case, and says it is inexact', 'every plan')).resolves.toBeUndefined();
  });
});
