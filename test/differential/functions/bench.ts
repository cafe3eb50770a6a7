/** An engine, one source for each dialect and a judge, with tables of arguments made as they are needed. */
import { parseSelectSync } from '../../../src/engine/parser/postgres/index.js';
import { findAll, namesOf } from '../../../src/engine/parser/statement.js';
import { query } from '../../support/engine.js';
import { connectJudge, judgeOutcome, nirvOutcome } from '../../support/judge.js';
import { openAdaptedEngine } from '../adapted-engine.js';
import { holds, nativeType } from '../storage.js';
import { openStores, scriptOf } from '../stores.js';

const FAILING = `
  create function failing(queries text[]) returns setof boolean language plpgsql as $$
  declare query text;
  begin
    foreach query in array queries loop
      begin execute query; return next false; exception when others then return next true; end;
    end loop;
  end $$`;

/** These sources have no such types, so the column is converted to one. */
const CONVERSIONS = { sqlite: { int2: '$&::int2', int4: '$&::int4' }, mysql: { bool: '($& <> 0)' } };

/** A call with no schema could reach a function of the source's own. */
function checkQualified(sql) {
  const bare = findAll(parseSelectSync(sql), 'FuncCall').find(
    ({ funcname }) => namesOf(funcname)[0] !== 'pg_catalog',
  );
  if (bare) throw new Error(`${namesOf(bare.funcname)} is called without pg_catalog in: ${sql}`);
}

export class Bench {
  names = new Map();
  placements = new Map();
  sessions = new Map();
  /** The plans that sources were sent during the last query. */
  sent = [];

  static async open(dialects, servers) {
    const bench = new Bench();
    bench.stores = await openStores(Object.fromEntries(dialects.map((each) => [each, each])), servers);
    bench.judge = await connectJudge(await servers.createDatabase({ judge: true }));
    await bench.judge.query(FAILING);
    bench.engine = await openAdaptedEngine(bench.stores.connectors, (connector, name) => {
      const offer = connector.offer.bind(connector);
      connector.offer = (plan) => {
        const answer = offer(plan);
        if (name === 'postgres' && answer.answer !== 'no') checkQualified(answer.description);
        const read = (context) => (bench.sent.push(plan), answer.read(context));
        return answer.answer === 'no' ? answer : { ...answer, read };
      };
    });
    return bench;
  }

  /** Puts a table on the judge, and on a source as many of its cases as that can hold. */
  async place({ types, rows }, store) {
    const columnsFor = (kind) =>
      ['int4', 'int4', ...types].map((type, at) => {
        const quirk = kind === 'sqlite' && type === 'text' ? ' collate nocase' : '';
        return { name: ['id', 'n'][at] ?? `a${at - 2}`, type, native: nativeType(kind, type) + quirk };
      });
    const key = JSON.stringify([types, rows]);
    if (!this.names.has(key)) {
      this.names.set(key, `t${this.names.size}`);
      await this.judge.query(scriptOf({ name: this.names.get(key), columns: columnsFor('postgres'), rows }));
    }
    const name = this.names.get(key);
    if (!this.placements.has(`${store}.${name}`)) {
      const columns = columnsFor(store);
      const unfit = rows.filter((row) => !row.every((value, at) => holds(store, columns[at], value)));
      const held = rows.filter(([id]) => !unfit.some(([other]) => other === id));
      await this.stores.sources[store].create({ name, columns, rows: held });
      this.placements.set(`${store}.${name}`, {
        name,
        ids: [...new Set(held.map(([id]) => id))],
        columns: types.map((type, at) => `a${at}`.replace(/.+/, CONVERSIONS[store]?.[type] ?? '$&')),
      });
    }
    return this.placements.get(`${store}.${name}`);
  }

  async useZone(zone) {
    this.zone = zone;
    await this.judge.query(`set timezone = '${zone}'`);
  }

  /** For each query, whether it fails on the judge. */
  async failing(queries) {
    const { rows } = await this.judge.query({
      text: 'select failing($1)',
      values: [queries],
      rowMode: 'array',
    });
    return rows.map(([failed]) => failed === 't');
  }

  expected(sql) {
    return judgeOutcome(this.judge, sql);
  }

  async actual(sql, { store, pushdown }) {
    const settings = `set timezone = '${this.zone}'; set search_path = ${store}; set nirv.pushdown = ${pushdown}`;
    if (!this.sessions.has(settings)) {
      this.sessions.set(settings, this.engine.session());
      await query(this.sessions.get(settings), settings);
    }
    this.sent = [];
    return nirvOutcome(this.sessions.get(settings), sql).catch((error) => ({
      error: 'crash',
      message: error.stack,
    }));
  }

  async close() {
    await this.engine.close();
    await Promise.all([this.judge.end(), this.stores.close()]);
  }
}
