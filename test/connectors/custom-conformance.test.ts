import { describe, it } from 'vitest';
import { toBatches } from '../../src/library/plugins/connector.js';
import { describeConnector } from '../../src/library/plugins/testing.js';

const tables = new Map();
const LOOKUP_TYPES = /^(smallint|integer|bigint|text|character varying.*|uuid|date)$/;

describeConnector(
  'A plug-in with lookups',
  { describe, it },
  {
    createTable(name, columns, rows) {
      const lookupColumns = columns
        .filter(({ type }) => LOOKUP_TYPES.test(type))
        .map((column) => column.name);
      tables.set(name, { columns, lookupColumns, rows });
    },
    open: () => ({
      listTables: () => [...tables.keys()],
      describe: (name) => tables.get(name),
      scan({ table, columns, lookups }) {
        const isWanted = (row) => [...lookups].every(([name, values]) => values.includes(row[name]));
        return toBatches(columns, tables.get(table).rows.filter(isWanted));
      },
    }),
  },
);
