import type { Access } from '../../security/access.js';
import { Trace, type Entry, type StatementRecord } from '../activity/activity.js';
import type { Result, SessionOptions } from '../interface.js';
import { CLIENT_DIALECTS } from '../parser/client-dialects.js';
import type { EngineServices } from '../services.js';

let lastSession = 0;

/** What the security layer knows of one session: what its user may do, and what each statement did. */
export class SessionSecurity {
  readonly id = ++lastSession;
  /** The trace of the statement that is starting. */
  trace = new Trace();
  private isOpen = true;

  constructor(
    private readonly services: () => EngineServices,
    private readonly options: SessionOptions,
  ) {
    if (options.client) services().gate.noteSession('connect', this.id, options.client);
  }

  /** The user's permissions. Undefined when everything is allowed, as it is for the CLI and the library. */
  get access(): Access | undefined {
    const { client } = this.options;
    return client && this.services().gate.accessOf(client.identity);
  }

  follow<Chunk extends { readonly numRows: number }>(
    sql: string,
    run: () => Promise<Result<Chunk>>,
  ): Promise<Result<Chunk>> {
    const { gate, activity } = this.services();
    const start = this.start(sql);
    if (!activity.isWatched && (!start.client || !gate.audit)) return run();
    return activity.follow(start, run);
  }

  /** Runs a step that comes before a statement runs, such as parsing. It is recorded only if it fails. */
  async attempt<T>(sql: string, step: () => Promise<T>): Promise<T> {
    const start = this.start(sql);
    try {
      return await step();
    } catch (error) {
      this.services().activity.refused(start, error);
      throw error;
    }
  }

  /** The running and past statements that this user may see: their own, or everyone's for an administrator. */
  statements(): Entry[] {
    const seesAll = this.access?.isAdministrator ?? true;
    return this.services().activity.list(seesAll ? undefined : this.options.client?.identity.user, Infinity);
  }

  /** Throws if the user has lost access, or if the audit log can no longer be written. */
  check(): void {
    const { client } = this.options;
    if (!client) return;
    const { gate } = this.services();
    gate.accessOf(client.identity);
    gate.audit?.checkWritable();
  }

  close(): void {
    if (this.isOpen && this.options.client)
      this.services().gate.noteSession('disconnect', this.id, this.options.client);
    this.isOpen = false;
  }

  private start(sql: string): Pick<StatementRecord, 'session' | 'client' | 'sql' | 'dialect' | 'trace'> {
    const { client, dialect = 'postgres' } = this.options;
    return {
      session: this.id,
      client,
      sql,
      dialect: CLIENT_DIALECTS[dialect],
      trace: (this.trace = new Trace()),
    };
  }
}
