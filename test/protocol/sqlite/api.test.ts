/** Each program runs on better-sqlite3 and on nirv, and must return or throw the same. */
import { describe, expect, it } from 'vitest';
import { openShop } from './shop.js';

const { judge, nirv } = openShop();

const IDS = 'select id, status from orders order by id';
const JOIN =
  'select c.name, o.*, 1 + 1 as two from customers c join orders o on o.customer_id = c.id order by o.id';

function outcome(program, database) {
  try {
    return { returned: program(database) };
  } catch ({ name, code, message }) {
    return { name, code, message };
  }
}

function whileIterating(database, work) {
  const statement = database.prepare(IDS);
  for (const row of statement.iterate()) return work(statement, row);
}

const origins = (statement) =>
  statement.columns().map((column) => ({ ...column, database: column.database !== null }));

const RETURNING = {
  get: (db) => [db.prepare(IDS).get(), db.prepare('select 1 from orders where id < 0').get()],
  iterate: (db) => [...db.prepare(IDS).iterate()],
  run: (db) => db.prepare(IDS).run(),
  pluck: (db) => [db.prepare(IDS).pluck().all(), db.prepare(IDS).pluck().pluck(false).get()],
  raw: (db) => [db.prepare(JOIN).raw().all(), db.prepare(IDS).raw().pluck(false).get()],
  expand: (db) => db.prepare(JOIN).expand().all(),
  'a repeated name': (db) => db.prepare('select 1 as a, 2 as a').get(),
  columns: (db) => origins(db.prepare(JOIN)),
  'columns through subqueries': (db) =>
    origins(
      db.prepare(
        'with c as (select id, name as n from customers) select * from c join (select * from orders) using (id)',
      ),
    ),
  'columns before binding': (db) => origins(db.prepare('select ? + ? as n, id from orders where id = ?')),
  bind: (db) => db.prepare('select status from orders where id = ?').bind(3).get(),
  safeIntegers: (db) =>
    db
      .prepare('select o.*, vip, 9007199254740993 from orders o, customers c order by o.id, c.id')
      .safeIntegers()
      .all(),
  defaultSafeIntegers: (db) =>
    [db.defaultSafeIntegers().prepare('select 1'), db.defaultSafeIntegers(false).prepare('select 1')].map(
      (each) => each.get(),
    ),
  properties: (db) =>
    [IDS, 'begin', 'delete from orders']
      .map((sql) => db.prepare(sql))
      .map((each) => [
        each.reader,
        each.readonly,
        each.busy,
        each.source,
        each.database === db,
        db.open,
        db.readonly,
        db.memory,
      ]),
  'comments and a semicolon': (db) => db.prepare('/* ; */ select 1 as n; -- done').get(),
  exec: (db) => db.exec('begin; select 1; pragma foreign_keys = on; commit;') === db,
  'a query inside a loop': (db) =>
    whileIterating(db, (outer, { id }) => [
      outer.busy,
      db.prepare('select name from customers where id = ?').get(id),
    ]),
  'a statement after its loop is left': (db) => whileIterating(db, (statement) => statement).all(),
  'an iterator left before it starts': (db) => [db.prepare(IDS).iterate().return(), db.exec('select 1').open],
  transaction(db) {
    const inner = db.transaction(() => db.prepare('select nope').get());
    const outer = db.transaction((n) => [outcome(inner), db.inTransaction, db.prepare(IDS).get(), n]);
    return [outer(1), outer.deferred(2), outcome(inner), db.inTransaction];
  },
  savepoints: (db) =>
    ['savepoint a', 'savepoint b', 'rollback to a', 'release a'].map((sql) => db.exec(sql).inTransaction),
  table_info: (db) =>
    [
      'table_info(orders)',
      `main.table_xinfo('customers')`,
      'table_info = "regions"',
      'table_info(absent)',
    ].map((each) => db.pragma(each)),
  'a prepared pragma': (db) => db.prepare('PRAGMA table_info([orders]);').pluck().all(),
  settings: (db) =>
    [
      'journal_mode',
      'foreign_keys = off',
      'foreign_keys',
      'foreign_keys = ON',
      'busy_timeout = 70',
      'busy_timeout',
      'cache_size = -9',
      'cache_size',
      'synchronous = normal',
      'synchronous',
      'user_version',
      'encoding',
    ].map((each) => [db.pragma(each), db.pragma(each, { simple: true })]),
};

const THROWING = {
  'a missing table': (db) => db.prepare('select * from absent'),
  'a missing column': (db) => db.prepare('select nope from orders where id = ?'),
  'a missing qualified column': (db) => db.prepare('select o.nope from orders o'),
  'an ambiguous column': (db) => db.prepare('select id from orders, customers'),
  'bad syntax': (db) => db.prepare('selct 1'),
  'unfinished syntax': (db) => db.prepare('select 1 +'),
  'no statement': (db) => db.prepare(' -- '),
  'two statements': (db) => db.prepare('select 1; select 2'),
  'no string': (db) => db.prepare(1),
  insert: (db) => db.prepare('insert into orders (customer_id) values (?)').run(1),
  'a write behind WITH': (db) => db.exec('with a(n) as (select 1), b as (select 2) delete from orders'),
  'a write that returns rows': (db) => db.prepare('update orders set price = 1 returning id').all(),
  create: (db) => db.exec('create table more (n)'),
  user_version: (db) => db.pragma('user_version = 2'),
  'too few values': (db) => db.prepare('select ?, ?').get(1),
  'too many values': (db) => db.prepare('select ?').get([1], 2),
  'no object': (db) => db.prepare('select :a').get(),
  'a missing name': (db) => db.prepare('select :a, @b').get({ a: 1 }),
  'a value for a name': (db) => db.prepare('select :a').get(1),
  'two objects': (db) => db.prepare('select :a').get({ a: 1 }, { a: 1 }),
  'an instance for names': (db) => db.prepare('select :a').get(new Map()),
  'a boolean': (db) => db.prepare('select ?').get(true),
  'a date': (db) => db.prepare('select ?').get(new Date()),
  'a huge bigint': (db) => db.prepare('select ?').get(2n ** 63n),
  'binding twice': (db) => db.prepare('select ?').bind(1).bind(2),
  'values after binding': (db) => db.prepare('select ?').bind(1).get(2),
  'rows of BEGIN': (db) => db.prepare('begin').all(),
  'plucking BEGIN': (db) => db.prepare('begin').pluck(),
  'a toggle that is no boolean': (db) => db.prepare(IDS).raw(1),
  'a busy statement': (db) => whileIterating(db, (statement) => statement.get()),
  'exec inside a loop': (db) => whileIterating(db, () => db.exec('select 1')),
  'closing inside a loop': (db) => whileIterating(db, () => db.close()),
  'a stray COMMIT': (db) => db.exec('commit'),
  'a stray RELEASE': (db) => db.exec('release a'),
  'a second BEGIN': (db) => db.transaction(() => db.exec('begin'))(),
  'an asynchronous transaction': (db) => db.transaction(async () => undefined)(),
};

describe('returns the same', () => {
  it.each(Object.entries(RETURNING))('%s', (_, program) => expect(program(nirv)).toEqual(program(judge)));
});

describe('throws the same', () => {
  it.each(Object.entries(THROWING))('%s', (_, program) => {
    expect(outcome(program, judge)).toHaveProperty('message');
    expect(outcome(program, nirv)).toEqual(outcome(program, judge));
  });
});

describe('connectors', () => {
  it('are attached databases', () => {
    expect(nirv.pragma('database_list').map(({ name }) => name)).toEqual(['main', 'crm', 'shop', 'files']);
    expect(nirv.prepare('select sqlite_master.name from shop.sqlite_master').pluck().all()).toEqual([
      'orders',
    ]);
    expect(nirv.prepare(`select count(*) from crm.customers, source('file.regions.csv')`).pluck().get()).toBe(
      8,
    );
    expect(nirv.pragma('shop.table_info(customers)')).toEqual([]);
    expect(nirv.pragma('table_list(orders)')).toMatchObject([{ schema: 'shop', ncol: 8 }]);
    expect(nirv.prepare(IDS).columns()[0].database).toBe('shop');
    expect(() => nirv.prepare('select * from shop.customers')).toThrow('no such table: shop.customers');
  });

  it('have definitions that SQLite can run', () => {
    const copy = new judge.constructor(':memory:');
    for (const sql of nirv.prepare('select sql from sqlite_master').pluck().all()) copy.exec(sql);
    expect(copy.pragma('table_info(customers)')).toEqual(judge.pragma('table_info(customers)'));
    copy.close();
  });

  it('refuse a pragma that would change answers', () =>
    expect(() => nirv.pragma('case_sensitive_like = on')).toThrow(
      'PRAGMA case_sensitive_like is not supported',
    ));
});
