/** Sources that only describe their tables, with fixed statistics, so that plans do not depend on a server. */
import { z } from 'zod';
import { resolveConfig } from '../../src/config/resolve.js';
import { SqlConnector } from '../../src/connectors/sql/sql-connector.js';
import { Engine } from '../../src/engine/engine.js';
import { parseTypeName } from '../../src/sql/types/sql-type.js';
import { mysqlDialect } from '../../src/sql/dialects/mysql/index.js';
import { postgresDialect } from '../../src/sql/dialects/postgres/index.js';
import { sqliteDialect } from '../../src/sql/dialects/sqlite/index.js';

/** Rows, then `name type` for each column. `key` marks the primary key, `index` an index, and `=n` its distinct values. */
const TABLES = {
  shop: {
    orders: [
      2e6,
      'id int8 key',
      'customer_id int4 index =100000',
      'amount numeric(12,2)',
      'placed date =2000',
      'status text =4',
      'note text',
    ],
    lines: [
      8e6,
      'order_id int8 index =2000000',
      'product_id int4 index =50000',
      'supplier_id int4 =1000',
      'quantity int4 =50',
      'price numeric(12,2)',
      'shipped date =2000',
    ],
    refunds: [5e5, 'id int8 key', 'customer_id int4 =60000', 'amount numeric(12,2)'],
  },
  crm: {
    customers: [
      1e5,
      'id int4 key',
      'name varchar(40) index =90000',
      'region varchar(8) =5',
      'tier int2 =3',
      'country_id int4 =25',
      'since date',
      'remarks text',
    ],
    products: [5e4, 'id int4 key', 'brand varchar(20) =25', 'size int4 =50'],
    offers: [2e5, 'product_id int4 index =50000', 'supplier_id int4 =1000', 'cost numeric(12,2)'],
  },
  app: {
    visits: [3e5, 'id int8 key', 'customer_id int8 index =80000', 'page text =40', 'spent numeric(10,2)'],
  },
  files: {
    vips: [3, 'id int4'],
    tiers: [3, 'id int4', 'label text'],
    statuses: [4, 'code text', 'label text'],
    countries: [25, 'id int4', 'name text', 'continent text'],
    suppliers: [1000, 'id int4', 'name text', 'country_id int4'],
  },
};

const dialectsOf = (version) => ({
  shop: postgresDialect({ version, utf8: true, caseCollation: 'pg_c_utf8' }),
  crm: mysqlDialect({ mariadb: true }),
  app: sqliteDialect,
});

function described(source, name) {
  if (!Object.hasOwn(TABLES[source], name)) return undefined;
  const [estimatedRows, ...declarations] = TABLES[source][name];
  const columns = declarations.map((declaration) => {
    const [column, type, ...marks] = declaration.split(' ');
    return {
      name: column,
      type: parseTypeName(type),
      nativeType: type,
      collation: source === 'crm' && /char|text/.test(type) ? 'utf8mb4_general_ci' : undefined,
      nullable: !marks.includes('key'),
      indexed: marks.includes('key') || marks.includes('index'),
      distinctValues: Number(marks.find((mark) => mark.startsWith('='))?.slice(1)) || undefined,
    };
  });
  return { name, columns, estimatedRows, primaryKey: declarations[0].endsWith(' key') ? ['id'] : undefined };
}

function connectorFor(name, dialect) {
  const listTables = async () => Object.keys(TABLES[name]).map((table) => ({ name: table }));
  if (name === 'files')
    return {
      listTables,
      describe: async ({ path }) => described(name, path[0]),
      inPlace: () => '(VALUES (1))',
    };
  const describe = async (table) => described(name, table.name);
  return new SqlConnector(name, {
    dialect: () => dialect,
    keysPerRead: 10_000,
    listTables,
    describe,
    close: async () => {},
  });
}

/** `version` is that of the PostgreSQL server, `shop`. */
export async function openDescribedEngine(version) {
  const create = (_, { name }) => connectorFor(name, dialectsOf(version)[name]);
  const connectors = Object.fromEntries(
    Object.keys(TABLES).map((name) => [
      name,
      { connector_type: 'Described', timeout_config: { query_timeout: 0 } },
    ]),
  );
  const load = async () => ({ connectorType: { parameters: z.unknown(), create } });
  return Engine.open(
    { ...(await resolveConfig({}, '.')), connectors },
    { registry: [{ name: 'Described', words: [], load }] },
  );
}
