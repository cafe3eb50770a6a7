import { expect, it } from 'vitest';
import { runJava } from '../java.js';
import { runPython } from '../python.js';
import { useShop } from './shop.js';

const shop = useShop();

it.each([
  ['psycopg', runPython, 'psycopg_suite.py', 9],
  ['asyncpg', runPython, 'asyncpg_suite.py', 8],
  ['SQLAlchemy and pandas', runPython, 'sqlalchemy_suite.py', 5],
  ['psqlODBC', runPython, 'odbc_suite.py', 5],
  ['PostgreSQL JDBC', runJava, 'JdbcSuite.java', 9],
])('serves %s', async (_client, run, file, checks) => {
  expect(await run(new URL(file, import.meta.url), shop.variables)).toHaveLength(checks);
});
