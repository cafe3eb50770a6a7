/** Every block of TOML in the manual is a valid config, every block of SQL runs, and every link leads somewhere. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import TOML from '@iarna/toml';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { open } from '../../src/index.js';
import { formatHash, hashPassword } from '../../src/security/password-hash.js';
import { workspace } from '../cli/workspace.js';
import { completion } from '../connectors/llm-script.js';
import { serve } from '../connectors/rest-server.js';
import { startService } from '../security/service.js';
import { query } from '../support/engine.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join('docs', name)),
];
const blocksOf = (page, language) =>
  [...readFileSync(page, 'utf8').matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(
    ([, text]) => text,
  );
const everyBlock = (language) =>
  PAGES.flatMap((page) => blocksOf(page, language).map((text, index) => [page, index + 1, text]));

const isTable = (value) => typeof value === 'object' && !Array.isArray(value);
const merged = (base, more) => ({
  ...base,
  ...Object.fromEntries(
    Object.entries(more).map(([key, value]) => [
      key,
      isTable(value) && isTable(base[key]) ? merged(base[key], value) : value,
    ]),
  ),
});

test.each(everyBlock('toml'))('%s, config %i', async (page, number) => {
  // A block may go on from those before it on its page.
  const config = blocksOf(page, 'toml')
    .slice(0, number)
    .map((text) => TOML.parse(text))
    .reduce(merged);
  const text = TOML.stringify({
    ...config,
    connectors: { shop: { connector_type: 'Mock' }, ...config.connectors },
  });
  const variables = Object.fromEntries(
    [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [
      name,
      name.endsWith('HASH') ? formatHash(hashPassword('x')) : 'secret',
    ]),
  );
  await expect(
    loadConfig(join(await workspace({ 'nirv.toml': text }), 'nirv.toml'), variables),
  ).resolves.toHaveProperty('connectors');
});

const TABLES = `
  create table orders as select 1 as id, 1 as customer_id, 9.5 as amount, 'open' as status, date '2025-01-06' as ordered_on;
  create table customers as select 1 as id, 'Ann' as name, 'EU' as region, 1 as tier;
  create table notes as select '=1+1' as note;
  create table tickets as select 1 as id, 'It crashes' as body, true as open;
  create table articles as select 'Parcels' as title`;
const FILES = {
  'tiers.csv': 'id,label\n1,gold\n',
  'vips.csv': 'id\n1\n',
  'blocked.csv': 'id\n1\n',
  'users.csv': 'id\n1\n',
  'notes.csv': 'note,n\nin Paris,1\n',
  'a.csv': 'zip;amount\n01234;1.50\n',
  'logs/.keep': '',
  'exports/.keep': '',
};

function answer({ path, body }) {
  if (path.endsWith('/embeddings'))
    return { data: [JSON.parse(body).input].flat().map((_, index) => ({ index, embedding: [1, 0] })) };
  if (path.endsWith('/completions'))
    return completion(body.includes('city') ? '{"city": "Paris"}' : '{"label": "bug"}');
  return path.endsWith('/comments')
    ? [{ body: 'Hi', user: { login: 'ann' } }]
    : { data: { items: [{ id: 1, status: 'open' }] } };
}

async function connectors() {
  const [url, base_path, { url: base_url }] = [
    await createDatabase(),
    await workspace(FILES),
    await serve(answer),
  ];
  await runSql(url, TABLES);
  const duckdb = await DuckDBInstance.create(':memory:');
  await (await duckdb.connect()).run(`copy (select 1 as id) to '${base_path}/logs/1.parquet'`);
  duckdb.closeSync();
  const database = { connector_type: 'PostgreSQL', connection_string: url, writable: true };
  return {
    ...Object.fromEntries(['postgres', 'mysql', 'shop', 'crm', 'warehouse'].map((name) => [name, database])),
    files: { connector_type: 'File', writable: true, parameters: { base_path } },
    api: {
      ...TOML.parse(blocksOf('docs/connectors/rest.md', 'toml')[0]).connectors.api,
      parameters: { base_url },
    },
    llm: { connector_type: 'LLM', parameters: { base_url, model: 'm', embedding_model: 'e' } },
  };
}

test.each(everyBlock('sql'))('%s, SQL %i', async (_, __, sql) => {
  const { service, directory } = await startService({ protocols: ['Admin'], connectors: await connectors() });
  if (!sql.includes('/*-')) {
    const { rows, rowCount } = await query(service.engine, sql);
    return expect(rowCount ?? rows.length).toBeGreaterThan(0);
  }
  const nirv = await open(join(directory, 'nirv.toml'));
  onTestFinished(() => nirv.close());
  expect(await nirv.run(sql, { variables: { day: '2025-01-06' } })).toMatchObject([
    { rowCount: 1 },
    { rowCount: 0 },
  ]);
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [
    ...readFileSync(page, 'utf8').matchAll(/\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)/g),
  ].filter(([, path, anchor]) => {
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
