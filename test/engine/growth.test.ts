/** No construct copies its operand, so what nirv writes grows with the statement's text however deep that nests. */
import { afterAll, afterEach, assert, beforeAll, describe, expect, it, vi } from 'vitest';
import { LocalDatabase } from '../../src/engine/executor/local-database.js';
import { call, cast, column } from '../../src/engine/parser/syntax.js';
import { SNOWFLAKE_FUNCTIONS } from '../../src/engine/parser/snowflake/index.js';
import { TRINO_FUNCTIONS } from '../../src/engine/parser/trino/index.js';
import { repeatsParameter } from '../../src/sql/functions/definition.js';
import { LOOSE } from '../../src/sql/functions/emulated/loose.js';
import { MYSQL_FUNCTIONS } from '../../src/sql/functions/emulated/mysql.js';
import { SQLITE_FUNCTIONS } from '../../src/sql/functions/emulated/sqlite.js';
import { WAREHOUSE_FUNCTIONS } from '../../src/sql/functions/emulated/warehouses.js';
import { DEFINITIONS } from '../../src/sql/functions/table.js';
import { clientNamed, openEngine, query } from '../support/engine.js';
import { connectJudge, difference, judgeOutcome, nirvOutcome } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';

const arms = Array.from({ length: 30 }, (_, at) => `when ${at} then ${(at * 7 + 1) % 30}`).join(' ');

/** Each takes an integer at `#`, and gives one. */
const CONSTRUCTS = [
  `case # ${arms} end`,
  'case # when a then 1 when 2.5 then 2 when (select max(b) from t) then 3 else 0 end',
  'nullif(#, b) ',
  'nullif(b + 1, #)',
  '(# between a and b)::int',
  '(# not between symmetric 1 and b)::int',
  '(a between symmetric # and b)::int',
  '(# in (a, b, 1, 2, null))::int',
  '(# not in (a + 1, b))::int',
  '((#, a) in ((1, 2), (a, b), (0, a)))::int',
  '((#, a, 1) < (b, b, 2))::int',
  '((a, b) between (#, 0) and (9, 9))::int',
  '(# = any (array[a, b]))::int',
  '(# < all (array[a, b, 7]))::int',
  '(# < any (list))::int',
  '(a < any (case when # > 0 then list end))::int',
  '((#, 1) in (select b, 1 from t))::int',
  '((1, 2) not in (select #, b from t))::int',
  "((#)::text ilike any (array['1%', '2']))::int",
  '(select avg(#) from t)::int',
  '(select stddev(a) filter (where # > 0) from t)::int',
  '(select avg(#) over () from t order by id limit 1)::int',
  '(select # from t order by 1 limit 1)',
  '(select distinct # from t group by 1 order by 1 desc limit 1)',
  '(select n + n - n from (select # as n) s)',
  'greatest(#, a) % nullif(b, 0)',
  '(#::numeric / 3 > 0.5)::int',
];

const nested = (construct, depth, leaf = 'a') =>
  Array.from({ length: depth }).reduce((inner) => construct.replace('#', () => `(${inner})`), leaf);

let judge, engine, local;

beforeAll(async () => {
  const url = await createDatabase();
  judge = await connectJudge(url);
  await judge.query(`create table t (id int primary key, a int, b int, s text, list int[]);
    insert into t values (1, 1, 2, 'x', '{1,3}'), (2, 0, 0, null, '{}'), (3, null, 1, '', null), (4, 2, null, '1', '{0,null}')`);
  engine = await openEngine({ db: { connector_type: 'PostgreSQL', connection_string: url } });
});

afterAll(() => Promise.all([judge?.end(), engine?.close()]));
afterEach(() => local?.mockRestore());

async function inSession(options, pushdown, work) {
  const session = engine.session({ ...options, settings: { search_path: 'db', 'nirv.pushdown': pushdown } });
  return work(session).finally(() => session.close());
}

/** The length of what DuckDB would be given. It does not run. */
async function localSize(options, run) {
  local = vi.spyOn(LocalDatabase.prototype, 'query').mockImplementation(async function* () {});
  local.mockClear();
  await inSession(options, 'off', run);
  return local.mock.calls.at(-1)[0].length;
}

/** Twice the depth is twice the text, and somewhat more where short operands were still copied. */
async function expectLinear(sizeAt, depth = 8) {
  const [shallow, deep] = [await sizeAt(depth), await sizeAt(2 * depth)];
  assert(deep < 3 * shallow, `${shallow} characters at depth ${depth}, and ${deep} at twice that`);
}

describe.each(CONSTRUCTS)('%s', (construct) => {
  const sql = (depth) => `select id, ${nested(construct, depth)} as v from t`;

  it('gives the right answer, nested', async () => {
    const expected = await judgeOutcome(judge, sql(4));
    expect(expected.rows).toHaveLength(4);
    for (const pushdown of ['on', 'off']) {
      const actual = await inSession({}, pushdown, (session) => nirvOutcome(session, sql(4)));
      expect(difference(expected, actual, { ordered: false }), `pushdown ${pushdown}`).toBeUndefined();
    }
  });

  it('grows with its text, at the source and here', async () => {
    const explain = (depth) => inSession({}, 'on', (session) => query(session, `explain ${sql(depth)}`));
    await expectLinear(
      async (depth) => (await explain(depth)).rows.map(([line]) => line.replace(/^\W+/, '')).join().length,
      10,
    );
    await expectLinear((depth) => localSize({}, (session) => query(session, sql(depth))));
  });
});

it.each([
  [CONSTRUCTS[0], 30],
  ['nullif(#, b + 9)', 40],
])('runs %s at depth %i, at the source and here', async (construct, depth) => {
  const sql = `select id, ${nested(construct, depth)} as v from t`;
  const expected = await judgeOutcome(judge, sql);
  for (const pushdown of ['on', 'off']) {
    const actual = await inSession({}, pushdown, (session) => nirvOutcome(session, sql));
    expect(difference(expected, actual, { ordered: false })).toBeUndefined();
  }
  const { rows } = await inSession({}, 'on', (session) => query(session, `explain ${sql}`));
  expect(rows).toEqual([[expect.stringMatching(/^db: SELECT/)]]);
});

it.each(['(# between 0 and 0)::int', '(# in (a - 1, b - 2))::int'])(
  'runs %s at a depth that PostgreSQL could not',
  async (construct) => {
    const sql = `select ${nested(construct, 41)} from t where id = 1`;
    for (const pushdown of ['on', 'off'])
      expect((await inSession({}, pushdown, (session) => query(session, sql))).rows).toEqual([['0']]);
  },
);

it.each([
  'nullif(a, 7)',
  'case a when 1 then 2 when 2 then a else a + 0 end',
  '(a between 0 and b)::int',
  'a / nullif(abs(a), 0) * b',
])('runs %s at each of 40 levels of subqueries', async (item) => {
  const sql = (depth, fence = '') =>
    `select id, a from (${Array.from({ length: depth }).reduce((inner) => `select id, b, ${item} as a from (${inner}${fence}) s`, 'select * from t')}) s where a > 0`;
  // Without OFFSET, PostgreSQL would copy the expression at each level.
  const expected = await judgeOutcome(judge, sql(40, ' offset 0').replace(/\) s where/, ' offset 0$&'));
  expect(expected.rows.length).toBeGreaterThan(0);
  for (const pushdown of ['on', 'off']) {
    const actual = await inSession({}, pushdown, (session) => nirvOutcome(session, sql(40)));
    expect(difference(expected, actual, { ordered: false })).toBeUndefined();
  }
});

it('computes a volatile operand once', async () => {
  const sql = `select count(*) filter (where random() between 0.4 and 0.6) between 150 and 250,
    count(case (random() < 0.5)::int when 0 then 1 when 1 then 1 end),
    count(*) filter (where random() < any (array[0.5, 0.5, 0.5]::float8[] || n::float8 * 0)) between 400 and 600
    from generate_series(1, 1000) n`;
  expect((await query(engine, sql)).rows).toEqual([['t', '1000', 't']]);
});

describe('each function', () => {
  const STAND_INS = { element: 'int4', any: 'text', nonarray: 'int4', array: 'int4[]', unknown: 'text' };
  const typed = (node, declared) => {
    const type = STAND_INS[declared.replace('...', '')] ?? declared.replace('...', '');
    return cast(cast(node, 'text'), type.replace('[]', ''), [], type.endsWith('[]'));
  };
  const others = [...LOOSE, ...MYSQL_FUNCTIONS, ...SQLITE_FUNCTIONS, ...WAREHOUSE_FUNCTIONS];
  const places = [...DEFINITIONS, ...others]
    .filter((each) => each.kind === 'macro' && !each.aggregates)
    .flatMap((each) =>
      each.parameters.flatMap((_, at) => (repeatsParameter(each.body, at) ? [[each, at]] : [])),
    );

  it.each(places.map(([each, at]) => [each.signature, at + 1, each]))(
    '%s takes argument %i once',
    async (_, position, definition) => {
      const dialect = DEFINITIONS.includes(definition)
        ? 'postgres'
        : definition.name.includes('sqlite')
          ? 'sqlite'
          : 'mysql';
      const wrap = (inner) =>
        call(
          definition.name,
          definition.parameters.map((declared, at) =>
            typed(
              at + 1 === position ? inner : column('s'),
              definition.name === 'nirv_divided' ? declared.replace('any', 'numeric') : declared,
            ),
          ),
        );
      await expectLinear(
        (depth) =>
          localSize({ dialect }, async (session) => {
            const [statement] = await session.parse('select 1 as v from t');
            statement.syntax.SelectStmt.targetList[0].ResTarget.val = Array.from({ length: depth }).reduce(
              wrap,
              column('s'),
            );
            for await (const batch of (await session.execute(statement)).batches) assert(!batch);
          }),
        5,
      );
    },
  );

  const templates = Object.entries({ trino: TRINO_FUNCTIONS, snowflake: SNOWFLAKE_FUNCTIONS }).flatMap(
    ([dialect, all]) =>
      Object.entries(all).flatMap(([key, template]) => {
        const [name, count] = key.split('/');
        const body = typeof template === 'string' ? template : template('month');
        const types = Array.from({ length: count }, (_, at) =>
          typeof template !== 'string'
            ? 'timestamp'
            : /^div0/.test(name) ||
                (/^(substr|split_part)/.test(name) && at === count - 1) ||
                (name === 'substr' && at)
              ? 'int'
              : 'text',
        );
        const given = (hole) =>
          types.map((type, at) =>
            type === 'timestamp' && at === 0 ? `'month'` : `${at === hole ? '#' : 's'}::text::${type}`,
          );
        return types.flatMap((_, at) =>
          repeatsParameter(body, at) ? [[`${name}(${given(at)})`, { dialect }]] : [],
        );
      }),
  );
  const lowered = [
    ...['greatest(#, a)', 'strcmp(#, s)', 'field(#, a, b)', '# between a and b', 'if(#, a, b)', '# / 3'].map(
      (each) => [each, { dialect: 'mysql' }],
    ),
    ['max(#, a)', { dialect: 'sqlite' }],
    ['least(#, a)', { dialect: 'trino' }],
  ];

  it.each([...templates, ...lowered])('%s in %o is lowered with its argument once', (construct, options) =>
    expectLinear(
      (depth) => localSize(options, (session) => query(session, `select ${nested(construct, depth)} from t`)),
      5,
    ),
  );
});

describe('limits.max_plan_nodes', () => {
  const refusal = { code: '54001', hint: 'limits.max_plan_nodes sets it.' };
  const open = (sections) => openEngine({ mock: { connector_type: 'Mock' } }, {}, sections);
  const views = { v0: { sql: 'select id from mock.users' } };
  for (let at = 1; at <= 8; at++)
    views[`v${at}`] = { sql: `select * from v${at - 1} union all select * from v${at - 1}` };

  it('counts what a row filter or a mask expands to, for the users who have it', async () => {
    const reads = Array(8).fill('(select count(*) from public.v3)').join(' + ');
    const grants = { '*': ['Connect', 'Read'] };
    const roles = {
      free: { grants },
      filtered: { grants, row_filters: { 'mock.products': `id < ${reads}` } },
      masked: { grants, masks: { 'mock.products.id': `(${reads})::int` } },
    };
    const users = Object.fromEntries(Object.keys(roles).map((name) => [name, { roles: [name] }]));
    const small = await open({ views, limits: { max_plan_nodes: 200 }, security: { users, roles } });
    const ask = (user) => query(small.session({ client: clientNamed(user) }), 'select id from mock.products');
    try {
      expect((await ask('free')).rows).not.toEqual([]);
      for (const user of ['filtered', 'masked']) await expect(ask(user)).rejects.toMatchObject(refusal);
    } finally {
      await small.close();
    }
  });

  it('counts what views and * expand to, and leaves data out', async () => {
    const small = await open({ views, limits: { max_plan_nodes: 200 } });
    try {
      const numbers = Array.from({ length: 5000 }, (_, at) => at);
      await query(small, 'select * from public.v3');
      await query(small, `select id from mock.users where id in (${numbers})`);
      await query(
        small,
        `select * from (values ${numbers.map((at) => `(${at}, -${at}::int8, date '2024-01-01')`)}) v`,
      );
      await expect(query(small, 'select * from public.v8')).rejects.toMatchObject(refusal);
      await expect(
        query(small, `select ${Array(8).fill('(select count(*) from public.v3)')}`),
      ).rejects.toMatchObject(refusal);
      await expect(query(small, `select ${Array(100).fill('*')} from mock.users`)).rejects.toMatchObject(
        refusal,
      );
    } finally {
      await small.close();
    }
  });

  it('stops a statement whose columns double at each level', async () => {
    const sql = Array.from({ length: 40 }).reduce((inner) => `select *, * from (${inner}) s`, 'select 1');
    await expect(query(engine, sql)).rejects.toMatchObject(refusal);
  });
});
