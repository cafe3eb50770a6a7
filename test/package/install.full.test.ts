/** The package as others get it. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdir, mkdtemp, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ROOT } from '../support/build.js';
import { LATER_NODES, variablesForNode } from '../support/nodes.js';
import { runSql } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { copyWorkTree } from '../support/work-tree.js';

const INSTALL_TIMEOUT = 15 * 60_000;

const REVENUE = [
  ['Americas', 'Electronics', '1078.99'],
  ['Europe', 'Electronics', '237.00'],
  ['Americas', 'Kitchen', '50.00'],
  ['Europe', 'Kitchen', '34.90'],
  ['Europe', 'Office', '32.50'],
  ['Americas', 'Office', '9.75'],
];

const PROGRAM = `
import { NirvError, open, type QueryResult } from 'nirv';
const nirv = await open();
const { rows }: QueryResult = await nirv.query('select count(*) as n from shop.orders where id > $1', { parameters: [7] });
const failure: unknown = await nirv.query('select nope').catch((error: unknown) => error);
await nirv.close();
console.log(String(rows[0]?.n), failure instanceof NirvError && failure.code);
`;

/** As written for better-sqlite3, apart from its import and its file name. */
const SQLITE_PROGRAM = `
import Database from 'nirv/sqlite';
const db: Database.Database = new Database('nirv.toml', { readonly: true });
const count = db.prepare<[number], { n: number }>('select count(*) as n from orders o join users u on u.id = o.user_id where o.id > ?');
console.log(count.get(7)?.n, db.readonly);
`;

const PLUGIN_PROGRAM = `
import { toBatches, type Plugin } from 'nirv/connector';
import { mockConnector, type Subject } from 'nirv/testing';
const columns = [{ name: 'n', type: 'bigint' }];
const plugin: Plugin = () => ({
  listTables: () => ['t'],
  describe: () => ({ columns }),
  scan: (scan) => toBatches(scan.columns, [{ n: 1n }, { n: null }]),
});
const subject: Subject = { createTable() {}, open: () => mockConnector() };
const context = { signal: new AbortController().signal, notice() {} };
const connector = await plugin({ name: 'p', parameters: {}, baseDirectory: '.' });
for await (const batch of await connector.scan({ table: 't', columns, lookups: new Map() }, context))
  console.log(String(batch.numRows), String(await (await subject.open()).listTables(context)));
`;

let env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(NIRV_|GIT_|NODE_ENV$|npm_config_local_prefix$)/.test(name),
    ),
  ),
};

async function run(cwd: string, command: string, ...args: string[]) {
  return (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 1 << 26 })).stdout;
}

/** Gives each install the checkout's better-sqlite3 binary, which it would otherwise download or compile again. */
async function offerPrebuilt(directory: string) {
  const { version } = createRequire(import.meta.url)('better-sqlite3/package.json');
  const { versions, platform, arch } = process;
  const archive = join(
    directory,
    `better-sqlite3-v${version}-node-v${versions.modules}-${platform}-${arch}.tar.gz`,
  );
  await run(
    join(ROOT, 'node_modules/better-sqlite3'),
    'tar',
    '-czf',
    archive,
    'build/Release/better_sqlite3.node',
  );
  env.npm_config_better_sqlite3_local_prebuilds = directory;
}

let scratch: string;
let repository: string;
let tarball: { filename: string; files: { path: string }[] };

/** The work tree, uncommitted changes included, as a new repository: packing rebuilds dist, which may be in use. */
beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'nirv-package-'));
  await offerPrebuilt(scratch);
  repository = join(scratch, 'repository');
  await copyWorkTree(repository);
  await run(repository, 'git', 'init', '--quiet');
  await run(repository, 'git', 'add', '.');
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'].flatMap(
    (each) => ['-c', each],
  );
  await run(repository, 'git', ...settings, 'commit', '--quiet', '--message=test');

  await symlink(join(ROOT, 'node_modules'), join(repository, 'node_modules'), 'junction');
  [tarball] = JSON.parse(
    await run(
      repository,
      'npm',
      'pack',
      '--json',
      '--foreground-scripts=false',
      '--pack-destination',
      scratch,
    ),
  );
});

afterAll(() => rm(scratch, { recursive: true, force: true }));

/** A new project with nirv installed, and the example config and data beside it. */
async function install(name: string, source: string, overrides = {}) {
  const project = join(scratch, name);
  await mkdir(project);
  await writeFile(
    join(project, 'package.json'),
    JSON.stringify({ type: 'module', overrides, allowScripts: { 'better-sqlite3': true } }),
  );
  await run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  for (const path of ['nirv.toml', 'examples'])
    await cp(join(repository, path), join(project, path), { recursive: true });
  return project;
}

async function expectTheJoin(project: string) {
  const sql = await readFile(join(project, 'examples/demo.sql'), 'utf8');
  const output = await run(project, join(project, 'node_modules/.bin/nirv'), 'query', sql, '-f', 'csv');
  expect(
    output
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(',')),
  ).toEqual(REVENUE);
}

/** Declares the tests that run on each version of Node. Between them they load every native addon and thread. */
function describeInstalled(getProject: () => string) {
  it('nirv query joins three sources', () => expectTheJoin(getProject()));

  it('nirv server starts every listener, and serves Studio and MCP', async () => {
    const project = getProject();
    const types = ['PostgreSQL', 'MySQL', 'FlightSQL', 'Trino', 'Snowflake', 'Admin'];
    await writeFile(
      join(project, 'all.toml'),
      types.map((type) => `[[protocol_adapters]]\nprotocol_type = "${type}"\nport = 0\n`).join(''),
    );
    const server = spawn(join(project, 'node_modules/.bin/nirv'), ['server', '-c', 'all.toml'], {
      cwd: project,
      env,
    });
    onTestFinished(() => void server.kill());
    const lines = (await once(server.stdout, 'data')).join().trim().split('\n');
    const [snowflake, admin] = lines.slice(4).map((line) => /http:\S+/.exec(line)[0]);
    const post = async (url, body) =>
      (
        await fetch(url, {
          method: 'POST',
          body: JSON.stringify(body),
          headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream' },
        })
      ).json();
    expect((await post(snowflake, { statement: 'select iff(true, 1, 2)' })).data).toEqual([['1']]);
    expect(
      (await post(`${admin}mcp`, { jsonrpc: '2.0', id: 1, method: 'tools/list' })).result.tools,
    ).toHaveLength(4);
    expect(await (await fetch(`${admin}studio.js`)).text()).toContain('Add a connector');
  });

  it('nirv/sqlite can be required, and opened again after it was closed', async () => {
    const project = getProject();
    const program = `
      for (const n of [1, 2]) {
        const db = require('nirv/sqlite')('nirv.toml');
        console.log(db.prepare('select name from users where id = ?').pluck().all(n).length + '');
        db.close();
      }`;
    await writeFile(join(project, 'program.cjs'), program);
    expect(await run(project, 'node', 'program.cjs')).toBe('1\n1\n');
  });

  it('nirv query joins a PostgreSQL source, and reads its catalog', async () => {
    const [project, url] = [getProject(), await createDatabase()];
    await runSql(url, 'create table visits as select 2 as user_id');
    const config = `connectors.mock.connector_type = "Mock"
      connectors.db = { connector_type = "PostgreSQL", connection_string = "${url}" }`;
    await writeFile(join(project, 'postgres.toml'), config);
    const sql = `select name from db.visits join mock.users on id = user_id;
      select table_name from information_schema.tables where table_schema = 'db'`;
    const nirv = join(project, 'node_modules/.bin/nirv');
    expect(await run(project, nirv, 'query', sql, '-c', 'postgres.toml', '-f', 'ndjson')).toBe(
      '{"name":"Bob Smith"}\n{"table_name":"visits"}\n',
    );
  });
}

describe('in a checkout', () => {
  it('npm run demo prints the join and its plan', async () => {
    const output = await run(repository, 'npm', 'run', 'demo');
    for (const row of REVENUE) expect(output).toMatch(new RegExp(row.join(' +\\| +')));
    expect(output).toMatch(/QUERY PLAN.*shop: SELECT/s);
  });
});

describe('from npm pack', () => {
  let project: string;
  beforeAll(
    async () => void (project = await install('packed', join(scratch, tarball.filename))),
    INSTALL_TIMEOUT,
  );

  it('holds the build, the manual and the licence', () => {
    const tops = new Set(tarball.files.map(({ path }) => path.split('/')[0]));
    tops.delete('README.md');
    expect([...tops].sort()).toEqual(['LICENSE', 'bin', 'dist', 'docs', 'package.json']);
  });

  describeInstalled(() => project);

  describe('a strict TypeScript program', () => {
    const programs = [
      ['nirv', 'library', PROGRAM, '3 42703\n'],
      ['nirv/sqlite', 'sqlite', SQLITE_PROGRAM, '3 true\n'],
      ['nirv/connector and nirv/testing', 'plugin', PLUGIN_PROGRAM, '2 users,products\n'],
    ];
    beforeAll(async () => {
      for (const [, name, text] of programs) await writeFile(join(project, `${name}.ts`), text);
      const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
      const files = programs.map(([, name]) => `${name}.ts`);
      await run(
        project,
        join(ROOT, 'node_modules/.bin/tsc'),
        '--strict',
        '--module',
        'nodenext',
        ...types,
        ...files,
      );
    });

    it.each(programs)('compiles against %s, runs and ends', async (_, name, _text, output) => {
      expect(await run(project, process.execPath, `${name}.js`)).toBe(output);
    });
  });

  describe('the example connector, installed as a package', () => {
    const installed = 'node_modules/nirv-example-ledgers';
    beforeAll(async () => {
      const packed = (await run(project, 'npm', 'pack', '--silent', './examples/connector')).trim();
      await run(
        project,
        'npm',
        'install',
        '--no-audit',
        '--no-fund',
        '--offline',
        '--ignore-scripts',
        `./${packed}`,
      );
    });

    it('passes the conformance suite', async () => {
      const output = await run(
        project,
        process.execPath,
        '--test-reporter=tap',
        `${installed}/conformance.test.js`,
      );
      expect(Number(/^# pass (\d+)$/m.exec(output)?.[1])).toBeGreaterThan(40);
      expect(output).toMatch(/^# fail 0$/m);
    });

    it('joins with a built-in source', async () => {
      const config = await readFile(join(project, installed, 'nirv.toml'), 'utf8');
      await writeFile(
        join(project, 'plugin.toml'),
        config.replace('./index.js', 'nirv-example-ledgers').replace('"data"', `"${installed}/data"`),
      );
      const sql =
        'select u.name, sum(r.amount) from books.refunds r join mock.users u on u.id = r.user_id group by 1 order by 1';
      const nirv = join(project, 'node_modules/.bin/nirv');
      const output = await run(project, nirv, 'query', sql, '-c', 'plugin.toml', '-f', 'csv');
      expect(output.trim().split(/\r?\n/)).toEqual([
        'name,sum',
        'Alice Johnson,25.00',
        'Charlie Brown,120.00',
      ]);
    });
  });
});

/** better-sqlite3 13 ships one binary for all these versions, so a single install serves them and compiles nothing. */
describe("with the README's override of better-sqlite3", () => {
  let project: string;
  beforeAll(async () => {
    project = await install('later', join(scratch, tarball.filename), { 'better-sqlite3': '13' });
  }, INSTALL_TIMEOUT);

  describe.each(LATER_NODES)('on Node %s', (version) => {
    beforeAll(async () => {
      const before = env;
      env = { ...env, ...(await variablesForNode(version)) };
      expect(await run(project, 'node', '--version')).toBe(`v${version}\n`);
      return () => void (env = before);
    });

    describeInstalled(() => project);
  });
});

describe('from a git URL', () => {
  it(
    'nirv query joins three sources',
    async () => expectTheJoin(await install('cloned', `git+${pathToFileURL(repository).href}`)),
    INSTALL_TIMEOUT,
  );
});
