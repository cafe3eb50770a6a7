import { setImmediate } from 'node:timers/promises';
import type * as plugin from './plugin.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import type { Batches, CallContext, Connector, Offer, ReadContext, TableRequest } from '../contract.js';
import { checkBatch, checkConnector, checkNames, checkStream, checkTable } from './answers.js';
import { toColumn } from './columns.js';
import { lookupsOf } from './lookups.js';

/** How long a plug-in that is being stopped is waited for. */
const GRACE_SECONDS = 1;

/** A plug-in under the engine's contract. It keeps the promises about cancelling, whatever the plug-in does. */
export class PluginConnector implements Connector {
  readonly keysPerRead = 1000;
  private opening?: Promise<plugin.Connector>;

  constructor(
    private readonly name: string,
    private readonly load: () => Promise<() => unknown>,
  ) {}

  listTables(context: CallContext): Promise<readonly TableName[]> {
    return this.call(context, undefined, async (connector, given) =>
      checkNames(await connector.listTables(given)).map((name) => ({ name })),
    );
  }

  describe({ path }: TableRequest, context: CallContext): Promise<Table | undefined> {
    const name = path.join('.');
    return this.call(context, name, async (connector, given) => {
      const answer: unknown = await connector.describe(name, given);
      return answer === undefined || answer === null ? undefined : checkTable(name, answer);
    });
  }

  async *scan(
    table: Table,
    columns: readonly TableColumn[],
    context: ReadContext,
    lookups: plugin.Scan['lookups'] = new Map(),
  ): Batches {
    const scan = { table: table.name, columns: columns.map(toColumn), lookups };
    const stream = await this.call(context, table.name, async (connector, given) =>
      checkStream(await connector.scan(scan, given)),
    );
    const next = async () => {
      const step = await stream.next();
      return step.done ? undefined : checkBatch(step.value, columns);
    };
    try {
      for (let batch; (batch = await this.call(context, table.name, next));) {
        yield batch;
        // Rows from memory never wait, and would keep sockets, timers and so cancelling from running.
        await setImmediate();
      }
    } finally {
      await settlesWithin((async () => stream.return?.())(), GRACE_SECONDS);
    }
  }

  offer(plan: Plan): Offer {
    const scan = plan.kind === 'filter' ? plan.input : plan;
    if (scan.kind !== 'scan') return { answer: 'no', reason: 'a plug-in only scans and looks up' };
    const lookups = plan.kind === 'filter' ? lookupsOf(scan, plan.condition) : new Map<string, string[]>();
    if (!lookups) return { answer: 'no', reason: 'it is not an equality or a list on a lookup column' };
    const columns = scan.columns.map(({ source }) => source);
    const by = [...lookups].map(
      ([name, { length }]) => ` by ${name} (${length} value${length === 1 ? '' : 's'})`,
    );
    return {
      answer: plan === scan ? 'exact' : 'inexact',
      description: `${scan.table.name} (${columns.map(({ name }) => name).join(', ')})${by.join(',')}`,
      read: (context) => this.scan(scan.table, columns, context, lookups),
    };
  }

  check(context: CallContext): Promise<string> {
    return this.call(
      context,
      undefined,
      async (connector, given) =>
        connector.check?.(given) ?? `${checkNames(await connector.listTables(given)).length} tables`,
    );
  }

  async close(): Promise<void> {
    if (!this.opening) return;
    const closing = this.opening.then(
      (connector) => this.blaming(undefined, () => connector.close?.()),
      () => undefined,
    );
    if (await settlesWithin(this.opening, GRACE_SECONDS)) await closing;
    else closing.catch(() => undefined);
  }

  /** A failure is not remembered: the source may be up by the next query. */
  private open(): Promise<plugin.Connector> {
    return (this.opening ??= this.load()
      .then((create) => this.blaming(undefined, async () => checkConnector(await create())))
      .catch((error: unknown) => {
        this.opening = undefined;
        throw error;
      }));
  }

  private async call<T>(
    { signal, notice }: CallContext,
    table: string | undefined,
    work: (connector: plugin.Connector, context: plugin.Context) => Promise<T>,
  ): Promise<T> {
    signal.throwIfAborted();
    const working = this.open().then((connector) => {
      signal.throwIfAborted();
      return this.blaming(table, () => work(connector, { signal, notice }));
    });
    return unlessAborted(working, signal);
  }

  /** Names the source in any failure. A NirvError is known by name, as it may come from another copy of nirv. */
  private async blaming<T>(table: string | undefined, work: () => T | Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      const { name, code = '', message = String(cause), hint, detail } = Object(cause) as Partial<NirvError>;
      const subject = `source "${this.name}"${table === undefined ? '' : `, table "${table}"`}`;
      throw name === 'NirvError' && /^[\dA-Z]{5}$/.test(code)
        ? new NirvError(code, `${subject}: ${message}`, { hint, detail, cause })
        : new NirvError(SqlState.sourceError, `${subject}: ${message}`, { cause });
    }
  }
}
