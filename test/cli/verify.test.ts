import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { compareRuns } from '../../src/cli/verify/compare-runs.js';
import { describeComparison } from '../../src/cli/verify/describe-comparison.js';
import { RowLog } from '../../src/cli/verify/row-log.js';
import { unmatchedRows } from '../../src/cli/verify/unmatched-rows.js';
import { resolveConfig } from '../../src/config/resolve.js';
import { connectorType as sqlite } from '../../src/connectors/sqlite/index.js';
import { Engine } from '../../src/engine/engine.js';
import { runNirv, startNirv } from './run-nirv.js';
import { workspace } from './workspace.js';

async function shop() {
  const directory = await workspace({
    'nirv.toml': '[connectors.shop]\nconnector_type = "SQLite"\nconnection_string = "shop.db"',
    'tmp/.keep': '',
  });
  new Database(join(directory, 'shop.db'))
    .exec(
      `create table t (id integer, name text); insert into t values (1, 'a'), (2, 'b '), (2, 'b '), (3, null)`,
    )
    .close();
  return directory;
}

/** Compares on a SQLite connector whose answers to offers of more than a scan pass through `spoil`. */
async function compare(sql, spoil = (offer) => offer) {
  const create = (config, host) => {
    const connector = sqlite.create(config, host);
    const offer = connector.offer.bind(connector);
    connector.offer = (plan) => (plan.kind === 'scan' ? offer(plan) : spoil(offer(plan), plan, offer));
    return connector;
  };
  const connectors = { shop: { connector_type: 'SQLite', connection_string: 'shop.db' } };
  const engine = await Engine.open(await resolveConfig({ connectors }, await shop()), {
    registry: [{ name: 'SQLite', words: [], load: async () => ({ connectorType: { ...sqlite, create } }) }],
  });
  onTestFinished(() => engine.close());
  return describeComparison(await compareRuns(engine.session(), sql));
}

const withoutFilters = (plan) =>
  plan.kind === 'filter'
    ? withoutFilters(plan.input)
    : plan.input
      ? { ...plan, input: withoutFilters(plan.input) }
      : plan;

describe('comparing runs', () => {
  it('catches a connector that accepts a filter and ignores it', async () => {
    const report = await compare('select id, name from shop.t where id < 2', (_, plan, offer) =>
      offer(withoutFilters(plan)),
    );
    expect(report).toContain('Only with pushdown on, 3 rows:');
    expect(report).toContain(`  ('2', 'b '), 2 times\n  ('3', NULL)\n`);
    expect(report).not.toContain('Only with pushdown off');
  });

  it('catches a connector that fails only on what is pushed to it', async () => {
    const read = () => {
      throw new Error('no such operator');
    };
    expect(await compare('select id from shop.t where id < 2', (offer) => ({ ...offer, read }))).toMatch(
      /^pushdown on: {2}ERROR HV000.*no such operator.*\npushdown off: 1 row;.*\nThe errors differ/,
    );
  });

  it('gives both runs the same time and settings', async () => {
    expect(await compare(`set search_path = shop; select now(), 'NaN'::float8, id from t`)).toContain(
      'the same',
    );
  });

  it.each([
    ['select 1 / (id - 3) from shop.t', '22012'],
    ['select 1; select 2', '42601'],
    ['explain select 1', '42601'],
    ['', '42601'],
  ])('has nothing to compare in %j', (sql, code) => expect(compare(sql)).rejects.toMatchObject({ code }));
});

describe('matching rows', () => {
  async function match(...results) {
    const directory = await workspace();
    const logs = results.map((_, index) => new RowLog(join(directory, String(index))));
    await Promise.all(logs.map((log, index) => log.add(results[index])));
    return unmatchedRows(...logs);
  }

  it.each([
    [0.1 + 0.2, 0.3, 0],
    [1.0000000000050002, 1.0000000000049998, 0],
    [1.0000000001, 1, 1],
    ['9007199254740993', '9007199254740992', 1],
    ['NULL', null, 1],
    ['a\u2028\n', 'a\u2028', 1],
  ])('%j against %j leaves %i', async (a, b, left) => {
    const { first, second } = await match([[a]], [[b]]);
    expect([first.length, second.length]).toEqual([left, left]);
  });

  it('ignores order, and finds one repeat among many rows', async () => {
    const rows = Array.from({ length: 30_000 }, (_, n) => [`é${n}`]);
    expect(await match(rows, [['é7'], ...rows.toReversed()])).toEqual({
      first: [],
      second: [{ cells: ['é7'], times: 1 }],
      complete: true,
    });
  });
});

describe('nirv verify', () => {
  it('tells what each run moved, and leaves no file', async () => {
    const directory = await shop();
    const { code, stdout } = await startNirv(directory, ['verify', 'select id from shop.t where id = 1'], {
      TMPDIR: join(directory, 'tmp'),
    }).finished;
    expect(stdout).toMatch(
      /on: {2}1 row; the sources sent 1 row, [1-9].*\n.*off: 1 row; the sources sent 4 rows, [1-9].*\n.*same/,
    );
    expect(code).toBe(0);
    expect((await readdir(join(directory, 'tmp'))).filter((name) => name.startsWith('nirv'))).toEqual([]);
  });

  it('exits 1 on a difference, and names the innocent causes', async () => {
    const { code, stdout } = await runNirv(await workspace(), ['verify', 'select random()']);
    expect(stdout).toMatch(/Only with pushdown on, 1 row.*Only with pushdown off, 1 row.*random\(\)/s);
    expect(code).toBe(1);
  });
});
