import { ConnectionState } from './connection-state.js';
import { EngineThread } from './engine-thread.js';
import { SqliteError } from './sqlite-error.js';
import { checkToggle, Statement as OwnedStatement } from './statement.js';

export interface Options {
  /** Refuses every write, whatever the config allows. */
  readonly readonly?: boolean;
  /** These two are accepted and change nothing. */
  readonly fileMustExist?: boolean;
  readonly timeout?: number;
  /** Is given the text of each statement that runs. */
  readonly verbose?: ((sql: string) => void) | null;
}

export type Transaction<Work> = Work & Record<'default' | 'deferred' | 'immediate' | 'exclusive', Work>;

const SAVEPOINT = 'nirv_transaction';

const forgotten = new FinalizationRegistry<EngineThread>((thread) => thread.close());

function checkString(argument: unknown): string {
  if (typeof argument !== 'string') throw new TypeError('Expected first argument to be a string');
  return argument;
}

export type Statement<Parameters extends unknown[] = unknown[], Row = unknown> = OwnedStatement<
  Parameters,
  Row,
  Database
>;

/** A nirv.toml, opened as better-sqlite3 opens a database file. */
export class Database {
  static readonly SqliteError = SqliteError;

  readonly memory = false;
  readonly #state: ConnectionState;

  /** No source is contacted until a statement needs it. */
  constructor(
    readonly name: string,
    options?: Options,
  ) {
    if (['', ':memory:'].includes(checkString(name).trim()))
      throw new TypeError('Expected the path of a nirv.toml: nirv has no in-memory or temporary databases');
    if (typeof (options ?? {}) !== 'object')
      throw new TypeError('Expected second argument to be an options object');
    const log = options?.verbose ?? (() => undefined);
    if (typeof log !== 'function') throw new TypeError('Expected the "verbose" option to be a function');
    this.#state = new ConnectionState(new EngineThread(name.trim(), options?.readonly === true), log);
    forgotten.register(this, this.#state.thread);
  }

  /** Whether no source can be written to. */
  get readonly(): boolean {
    return this.#state.thread.readonly;
  }

  get open(): boolean {
    return this.#state.open;
  }

  get inTransaction(): boolean {
    return this.open && this.#state.thread.inTransaction;
  }

  prepare<Parameters = unknown[], Row = unknown>(
    source: string,
  ): Statement<Parameters extends unknown[] ? Parameters : [Parameters], Row> {
    checkString(source);
    this.#state.checkOpen();
    return new OwnedStatement(this.#state, this, source);
  }

  exec(source: string): this {
    checkString(source);
    this.#state.checkOpen();
    this.#state.checkNotIterating();
    this.#state.log(source);
    this.#state.thread.call('exec', source);
    return this;
  }

  pragma(source: string, options?: { readonly simple?: boolean }): unknown {
    const statement = this.prepare(`PRAGMA ${checkString(source)}`);
    this.#state.checkNotIterating();
    if (statement.reader) return options?.simple ? statement.pluck().get() : statement.all();
    statement.run();
    return options?.simple ? undefined : [];
  }

  /** A source is locked by the first write to it, so the four kinds of transaction are one. */
  transaction<Work extends (...parameters: never[]) => unknown>(work: Work): Transaction<Work> {
    if (typeof work !== 'function') throw new TypeError('Expected first argument to be a function');
    const within = (body: () => unknown): unknown => this.#withinTransaction(body);
    function wrapped(this: unknown, ...parameters: never[]): unknown {
      return within(() => work.apply(this, parameters));
    }
    const kinds = { default: wrapped, deferred: wrapped, immediate: wrapped, exclusive: wrapped };
    return Object.assign(wrapped, kinds, { database: this }) as unknown as Transaction<Work>;
  }

  defaultSafeIntegers(toggle = true): this {
    this.#state.safeIntegers = checkToggle(toggle);
    return this;
  }

  close(): this {
    this.#state.checkNotIterating();
    this.#state.open = false;
    this.#state.thread.close();
    return this;
  }

  #withinTransaction(body: () => unknown): unknown {
    const nested = this.inTransaction;
    this.exec(nested ? `SAVEPOINT ${SAVEPOINT}` : 'BEGIN');
    try {
      const result = body();
      if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function')
        throw new TypeError('Transaction function cannot return a promise');
      this.exec(nested ? `RELEASE ${SAVEPOINT}` : 'COMMIT');
      return result;
    } catch (error) {
      if (this.inTransaction)
        this.exec(nested ? `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}` : 'ROLLBACK');
      throw error;
    }
  }
}
