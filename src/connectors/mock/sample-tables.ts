import { tableDefinition, type TableDefinition } from './parameters.js';

/** What every Mock connector holds, so that nirv has something to query with no config. */
export const SAMPLE_TABLES: Readonly<Record<string, TableDefinition>> = {
  users: tableDefinition.parse({
    columns: { id: 'int4', name: 'text', email: 'text', age: 'int4', active: 'bool' },
    rows: [
      [1, 'Alice Johnson', 'alice@example.com', 30, true],
      [2, 'Bob Smith', 'bob@example.com', 25, true],
      [3, 'Charlie Brown', null, 35, false],
      [4, 'Dana Müller', 'dana@example.com', 41, true],
      [5, 'Emre Yılmaz', 'emre@example.com', 28, false],
    ],
  }),
  products: tableDefinition.parse({
    columns: { id: 'int4', name: 'text', price: 'numeric(10,2)', category: 'text' },
    rows: [
      [1, 'Laptop', '999.99', 'Electronics'],
      [2, 'Coffee Mug', '12.50', 'Kitchen'],
      [3, 'Headphones', '79.00', 'Electronics'],
      [4, 'Notebook', '3.25', 'Office'],
      [5, 'Kettle', '34.90', 'Kitchen'],
    ],
  }),
};
