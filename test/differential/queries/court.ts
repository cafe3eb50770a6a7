/** An engine, its sources and a judge, holding one world at a time. */
import { resolveConfig } from '../../../src/config/resolve.js';
import { typeName } from '../../../src/sql/types/sql-type.js';
import { clientNamed, query as run } from '../../support/engine.js';
import { connectJudge, judgeOutcome, nirvOutcome, REPEATS } from '../../support/judge.js';
import { openAdaptedEngine } from '../adapted-engine.js';
import { openStores, scriptOf } from '../stores.js';
import { copyingScript, roleFor } from './restrictions.js';
import { print } from './syntax.js';
import { verdictOn, worse } from './verdict.js';
import { storedName, VIEW_FUNCTIONS, viewOver } from './views.js';

function referenceTo({ source, store, name, columns }) {
  if (store !== 'csv') return `${source}.${name}`;
  const types = columns.map((column) => `${column.name} ${column.type}`).join(', ');
  return `source('${source}.${name}.csv', types => '${types}', keep_blank_rows => 'true')`;
}

export class Court {
  tables = [];
  loads = 0;
  /** The plans that sources ran for the last query, and the files that it read in place. */
  reads = [];
  files = new Set();

  static async open(kinds, servers) {
    const court = new Court();
    court.stores = await openStores(kinds, servers);
    for (const [name, kind] of Object.entries(kinds))
      if (kind === 'postgres') await court.stores.sources[name].run(VIEW_FUNCTIONS);
    court.judge = await connectJudge(await servers.createDatabase());
    court.engine = await openAdaptedEngine(court.stores.connectors, (connector) => {
      court.mislead(connector);
      court.watch(connector);
    });
    return court;
  }

  /** The planner ships keys and splits aggregates only for tables that it believes large. */
  mislead(connector) {
    const { keysPerRead } = connector;
    Object.defineProperty(connector, 'keysPerRead', {
      get: () => keysPerRead && (this.keysPerRead ?? keysPerRead),
    });
    const describe = connector.describe.bind(connector);
    connector.describe = async (request, ...rest) => {
      const table = await describe(request, ...rest);
      const statistics = this.tables.find(({ name }) => name === request.path[0])?.statistics;
      if (table && statistics) {
        table.estimatedRows = statistics.estimatedRows;
        for (const column of table.columns) column.distinctValues = statistics.distinctValues[column.name];
      }
      return table;
    };
  }

  watch(connector) {
    const [offer, inPlace] = [connector.offer?.bind(connector), connector.inPlace?.bind(connector)];
    if (inPlace)
      connector.inPlace = (table, columns) => (this.files.add(table.name), inPlace(table, columns));
    if (!offer) return;
    connector.offer = (plan) => {
      const answer = offer(plan);
      const read = (context) => (this.reads.push(plan), answer.read(context));
      return answer.answer === 'no' ? answer : { ...answer, read };
    };
  }

  /** Tables get new names each time, so that nothing remembered about the last world applies. */
  async load({ tables, keysPerRead, restrictions }) {
    for (const table of this.tables) {
      const source = this.stores.sources[table.source];
      if (table.added) await source.run(`drop view ${table.name}`);
      await source.drop({ ...table, name: storedName(table) });
    }
    await this.judge.query(`drop schema public cascade; create schema public; ${VIEW_FUNCTIONS}`);
    this.loads++;
    this.keysPerRead = keysPerRead;
    this.tables = tables.map((table) => ({ ...table, name: `${table.label}_${this.loads}` }));
    for (const table of this.tables) {
      const source = this.stores.sources[table.source];
      await source.create({ ...table, name: storedName(table) });
      if (table.added) await source.run(viewOver(table, ({ sql }) => sql));
      const reported = await run(this.engine, `select * from ${referenceTo(table)} limit 0`);
      const columns = reported.columns.map(({ name, type }) => ({ name, native: typeName(type) }));
      const judged = {
        ...table,
        name: table.label,
        columns: columns.slice(0, table.columns.length),
        primaryKey: undefined,
      };
      const stored = storedName(judged);
      await this.judge.query(`${scriptOf({ ...judged, name: stored })}; analyze ${stored}`);
      const typeOf = (added) => columns.find(({ name }) => name === added.name).native;
      if (table.added)
        await this.judge.query(viewOver(judged, (each) => `(${each.judged})::${typeOf(each)}`));
    }
    this.client = restrictions && clientNamed('ann');
    if (!restrictions) return;
    await this.judge.query(copyingScript(tables, restrictions));
    const given = {
      users: { ann: { roles: ['r'] } },
      roles: { r: roleFor(this.tables, restrictions, referenceTo) },
    };
    const { security } = await resolveConfig({ connectors: this.stores.connectors, security: given }, '.');
    await this.engine.reload({ ...this.engine.config, security });
  }

  /** The query as nirv is asked it. */
  sqlOf({ node }) {
    return print(node).replace(/\{(\w)\}/g, (_, label) =>
      referenceTo(this.tables.find((table) => table.label === label)),
    );
  }

  expected({ node, zone }) {
    return judgeOutcome(this.judge, `set timezone = '${zone}'; ${print(node).replace(/\{(\w)\}/g, '$1')}`);
  }

  async ask(sql, zone, pushdown, options) {
    const session = this.engine.session({
      client: this.client,
      settings: { TimeZone: zone, 'nirv.pushdown': pushdown },
    });
    [this.reads, this.files] = [[], new Set()];
    try {
      return await nirvOutcome(session, sql, options);
    } catch (error) {
      return { error: 'crash', message: error.stack };
    } finally {
      await session.close();
    }
  }

  /** A query that names only one PostgreSQL source is repeated, to take it through the fast paths. */
  async hear(query, expected, pushdown) {
    const sql = this.sqlOf(query);
    const named = this.tables.filter((table) => sql.includes(referenceTo(table)));
    const repeats =
      pushdown === 'on' &&
      named.every(({ source, store }) => store === 'postgres' && source === named[0].source);
    let hearing;
    for (const options of [undefined, ...(repeats ? REPEATS : [])]) {
      const actual = await this.ask(sql, query.zone, pushdown, options);
      const next = { ...verdictOn(expected, actual, query), pushdown, expected, actual };
      hearing = worse(hearing ?? next, next);
    }
    return hearing;
  }

  async explain(query, pushdown) {
    const { rows, message } = await this.ask(`explain ${this.sqlOf(query)}`, query.zone, pushdown);
    return rows?.map(([line]) => line) ?? [`EXPLAIN failed: ${message.split('\n')[0]}`];
  }

  async close() {
    await this.engine.close();
    await Promise.all([this.judge.end(), this.stores.close()]);
  }
}
