import { expect, it } from 'vitest';
import { runJava } from '../java.js';
import { runPython } from '../python.js';
import { JOIN, useShop } from './shop.js';

const nirv = useShop();

it.each([
  ['PyMySQL', 8, runPython, 'pymysql_suite.py'],
  ['MySQL Connector/J', 20, runJava, 'ConnectorJSuite.java'],
])('serves %s, in %i checks', async (_client, checks, run, file) => {
  const variables = { NIRV_PORT: String(nirv.server.port), JOIN };
  expect(await run(new URL(file, import.meta.url), variables)).toHaveLength(checks);
});
