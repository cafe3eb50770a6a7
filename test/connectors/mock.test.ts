import { describe, expect, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { readContext, readRows } from '../../src/connectors/conformance/reading.js';
import { connectorType } from '../../src/connectors/mock/index.js';
import { SCALAR_KINDS } from '../../src/sql/types/catalog.js';
import { typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';

const tables = {};

describeConnector(
  'Mock',
  { describe, it },
  {
    createTable(name, fields, rows) {
      tables[name] = {
        columns: Object.fromEntries(fields.map((field) => [field.name, typeName(field.type)])),
        rows: rows.map((row) =>
          row.map((value, i) => (value === null ? null : formatValue(value, fields[i].type))),
        ),
      };
    },
    open: () => createConnector(connectorType, { parameters: { tables } }),
    lacks: ['altered tables'],
  },
);

const open = (parameters) => createConnector(connectorType, { parameters }, { name: 'mock' });
const withTable = (t) => open({ tables: { t: { columns: { id: 'int4' }, ...t } } });
const find = (connector, name = 't', context = readContext()) =>
  connector.describe({ path: [name], options: {} }, context);

async function read(connector, name = 't', context = readContext()) {
  const table = await find(connector, name);
  return readRows(connector.scan(table, table.columns, context), table.columns);
}

describe('Mock', () => {
  it('has users and products with no parameters', async () => {
    const mock = open({});
    const columns = async (name) => (await find(mock, name)).columns.map((column) => column.name);
    expect(await mock.listTables(readContext())).toEqual([{ name: 'users' }, { name: 'products' }]);
    expect(await columns('users')).toEqual(['id', 'name', 'email', 'age', 'active']);
    expect(await columns('products')).toEqual(['id', 'name', 'price', 'category']);
    expect((await read(mock, 'products'))[0]).toEqual(['1', 'Laptop', '999.99', 'Electronics']);
    expect(await mock.check(readContext())).toBe('Mock with 2 tables');
  });

  it('generates rows from their number', async () => {
    const columns = { id: 'int8', s: 'text', price: 'numeric(3,2)', day: 'date', tags: 'int4[]' };
    const rows = await read(withTable({ columns, row_count: 20_001 }));
    expect(rows).toHaveLength(20_001);
    expect(rows[1233]).toEqual(['1234', 'row 1234', '2.34', '2003-05-19', '{1234}']);
  });

  it('generates every type', async () => {
    const kinds = SCALAR_KINDS.filter((kind) => kind !== 'unknown');
    const [first, second] = await read(
      withTable({ columns: Object.fromEntries(kinds.map((kind) => [kind, kind])), row_count: 2 }),
    );
    expect(kinds.filter((_, i) => first[i] === second[i])).toEqual([]);
  });

  it('fails after exactly the rows it is told', async () => {
    const mock = withTable({ row_count: 100, batch_rows: 10, fail_after: 25 });
    const table = await find(mock);
    const sizes = [];
    const reading = async () => {
      for await (const batch of mock.scan(table, table.columns, readContext())) sizes.push(batch.numRows);
    };
    await expect(reading()).rejects.toMatchObject({ code: 'HV000', message: 'mock.t failed after 25 rows' });
    expect(sizes).toEqual([10, 10, 5]);
  });

  it('fails at describe, or altogether', async () => {
    await expect(find(withTable({ fail_describe: true }))).rejects.toMatchObject({ code: 'HV000' });
    const down = open({ down: true });
    for (const call of [
      () => find(down, 'users'),
      () => down.listTables(readContext()),
      () => down.check(readContext()),
    ]) {
      await expect(call()).rejects.toMatchObject({ code: '08001' });
    }
  });

  it('can be aborted in a delay', async () => {
    const context = () => readContext({ signal: AbortSignal.timeout(10) });
    const timedOut = { name: 'TimeoutError' };
    await expect(read(withTable({ row_count: 1, delay: 3600 }), 't', context())).rejects.toMatchObject(
      timedOut,
    );
    await expect(find(withTable({ describe_delay: 3600 }), 't', context())).rejects.toMatchObject(timedOut);
  });

  it.each([
    [{ columns: { id: 'intger' } }, 'tables.t.columns.id', 'unknown type "intger"'],
    [{ columns: {} }, 'tables.t.columns', 'at least one column'],
    [{ rows: [[1], ['x']] }, 'tables.t.rows.1.0', 'invalid input syntax for type integer: "x"'],
    [{ rows: [[1, 2]] }, 'tables.t.rows.0', 'expected 1 values, found 2'],
    [{ rows: [[new Date(0)]] }, 'tables.t.rows.0.0', 'in quotes'],
    [{ rows: [], row_count: 1 }, 'tables.t.row_count', 'not both'],
    [{ dealy: 1 }, 'tables.t', 'dealy'],
  ])('refuses %j', (t, path, message) => {
    const { error } = connectorType.parameters.safeParse({
      tables: { t: { columns: { id: 'int4' }, ...t } },
    });
    expect(error.issues.map((issue) => [issue.path.join('.'), issue.message])).toEqual([
      [path, expect.stringContaining(message)],
    ]);
  });
});
