/** Every table of every source, for clients that browse. A source that is slow or down holds up no other. */
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { CallContext } from '../../connectors/contract.js';
import type { Names } from '../../security/access.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import type { Table, TableName } from '../../sql/plan/table.js';
import type { Source, Sources } from '../sources/sources.js';
import { TimeLimit } from '../dispatcher/time-limit.js';
import type { SourceDescription } from '../interface.js';
import { describeTable, pathOf, type NamingContext } from './describe-table.js';
import { objectsOf, verdictOn, withoutSecrets } from './guard.js';

/** A source that has been silent for this long is not waited for. */
const PATIENCE_MS = 3000;
/** With an older listing at hand, a newer one is waited for only this long. */
const REFRESH_WAIT_MS = 1000;
/**
 * A listing is kept for this many times as long as it took to make, so that browsing puts little load on the source.
 */
const KEPT_FOR_DURATIONS = 10;
const MOST_KEPT_MS = 60_000;
const CONCURRENT_DESCRIPTIONS = 4;

/** The names that grants may use for each listed table. The table itself no longer has its default schema's name. */
const objects = new WeakMap<Table, readonly Names[]>();

class Listing {
  private tables?: readonly Table[];
  private problems: readonly string[] = [];
  private staleAt = 0;
  private changes = 0;
  refresh?: { readonly started: number; readonly found: Table[]; heard: number; done: Promise<void> };

  constructor(
    private readonly source: Source,
    private readonly ended: AbortSignal,
  ) {}

  async read({ signal, notice, access }: NamingContext): Promise<SourceDescription> {
    const { name } = this.source;
    if (!this.refresh && performance.now() >= this.staleAt) this.start();
    for (let refresh; (refresh = this.refresh);) {
      const left =
        (this.tables ? refresh.started + REFRESH_WAIT_MS : refresh.heard + PATIENCE_MS) - performance.now();
      if (left <= 0) break;
      await Promise.race([refresh.done, sleep(Math.min(left, 100))]);
      signal.throwIfAborted();
    }
    if (!this.tables) notice(`source "${name}" is slow to answer, so some of its tables are not listed yet`);
    // A problem's text may name a hidden table or quote its contents, so a restricted user gets a general message.
    const problems =
      !access || access.seesAll(name)
        ? this.problems
        : this.problems.slice(0, 1).map(() => `some tables of source "${name}" could not be listed`);
    for (const problem of problems) notice(problem);
    const tables = this.tables ?? [...(this.refresh?.found ?? [])];
    if (!access) return { name, tables };
    const allowed = tables.flatMap((table) => {
      const { mayRead, mayWrite, restriction } = verdictOn(this.source, objects.get(table) ?? [], access);
      return !mayRead && !mayWrite ? [] : [restriction ? withoutSecrets(table, restriction) : table];
    });
    return { name, tables: allowed };
  }

  /** Marks the listing as out of date, so that the next reader waits for a new one. */
  forget(): void {
    this.staleAt = 0;
    this.changes++;
  }

  private start(): void {
    const [started, changes] = [performance.now(), this.changes];
    const refresh = { started, found: [], heard: started, done: Promise.resolve() };
    this.refresh = refresh;
    refresh.done = this.load(refresh).finally(() => {
      this.refresh = undefined;
      if (changes !== this.changes) return;
      this.staleAt =
        performance.now() + Math.min(MOST_KEPT_MS, (performance.now() - started) * KEPT_FOR_DURATIONS);
    });
  }

  private async load(progress: { readonly found: Table[]; heard: number }): Promise<void> {
    const { source } = this;
    const limit = new TimeLimit(
      [this.ended],
      source.querySeconds,
      () => new NirvError(SqlState.queryCanceled, `it did not answer within ${source.querySeconds} s`),
    );
    const context: CallContext = { signal: limit.signal, notice: () => undefined };
    const problems: string[] = [];
    try {
      const names = await limit.spend(() => source.connector.listTables(context));
      progress.heard = performance.now();
      const describe = async ({ schema, name }: TableName): Promise<Table[]> => {
        const table = await describeTable(
          source,
          { path: pathOf({ schema, name }), options: {} },
          context,
        ).catch((thrown: unknown) => {
          const error = asNirvError(thrown);
          if (limit.signal.aborted || error.code.startsWith('08')) throw error;
          problems.push(`table "${name}" of source "${source.name}" is not listed: ${error.message}`);
        });
        progress.heard = performance.now();
        const listed = table ? [{ ...table, schema, name }] : [];
        if (table && listed[0]) objects.set(listed[0], objectsOf(table, schema === undefined));
        progress.found.push(...listed);
        return listed;
      };
      const tables = await limit.spend(() => pLimit(CONCURRENT_DESCRIPTIONS).map(names, describe));
      [this.tables, this.problems] = [tables.flat(), problems];
    } catch (error) {
      this.tables ??= [];
      this.problems = [
        `the tables of source "${source.name}" could not be listed: ${asNirvError(error).message}`,
      ];
    } finally {
      limit.dispose();
    }
  }
}

export class SourceCatalog {
  private readonly listings: ReadonlyMap<string, Listing>;

  constructor(sources: Sources, ended: AbortSignal) {
    this.listings = new Map(sources.all.map((source) => [source.name, new Listing(source, ended)]));
  }

  /** Lists the sources' tables. A source or table that cannot be listed is reported in a notice. */
  describe(context: NamingContext, names?: readonly string[]): Promise<SourceDescription[]> {
    const wanted = [...this.listings].filter(
      ([name]) => (names?.includes(name) ?? true) && (context.access?.connects(name) ?? true),
    );
    return Promise.all(wanted.map(([, listing]) => listing.read(context)));
  }

  forget(source: string): void {
    this.listings.get(source)?.forget();
  }

  /** Waits for the listings that are under way, after the engine has told them to stop. */
  async settled(): Promise<void> {
    await Promise.all([...this.listings.values()].flatMap(({ refresh }) => refresh?.done ?? []));
  }
}
