import type { TransactionStmt } from 'libpg-query';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import type { Settings, SettingValues } from './settings.js';

export type TransactionStatus = 'idle' | 'active' | 'failed';

interface Checkpoint {
  readonly name?: string;
  readonly number?: number;
  readonly values: SettingValues;
  readonly locals: ReadonlyMap<string, string | undefined>;
}

export function currentMicros(): bigint {
  return BigInt(Date.now()) * 1000n;
}

/**
 * A client's transaction block. It governs settings, `now()` and the state after an error. The real transactions at
 * the sources are in `OpenWrites`.
 */
export class Transaction {
  status: TransactionStatus = 'idle';
  start = 0n;
  private implicit?: SettingValues;
  private implicitBlock = false;
  private implicitIsLone = false;
  private savepoints = 0;
  private checkpoints: Checkpoint[] = [];
  /** For each setting changed by SET LOCAL, the value that it goes back to. */
  private locals = new Map<string, string | undefined>();

  constructor(
    private readonly settings: Settings,
    private readonly warn: (message: string) => void,
    /**
     * False for MySQL, SQLite and Snowflake clients. There an error does not abort the block, a rollback keeps
     * settings, and COMMIT outside a block gives no warning.
     */
    readonly asPostgres: boolean,
  ) {}

  /**
   * Starts an implicit transaction: statements that a client sends together, outside a block, succeed or fail
   * together.
   */
  beginImplicit(block: boolean): void {
    this.implicit ??= this.settings.values;
    this.implicitBlock ||= block;
  }

  /** Says that the next statement is the only one in the implicit transaction. */
  expectLoneStatement(): void {
    this.implicitIsLone = true;
  }

  /** Ends the implicit transaction. Returns false if an explicit block is still open. */
  endImplicit(): boolean {
    const ends = this.status === 'idle';
    if (ends) this.endLocals();
    [this.implicit, this.implicitBlock, this.implicitIsLone] = [undefined, false, false];
    return ends;
  }

  get inBlock(): boolean {
    return this.status !== 'idle' || this.implicitBlock;
  }

  get commitsEachStatement(): boolean {
    return this.status === 'idle' && (this.implicit === undefined || this.implicitIsLone);
  }

  get isReadOnly(): boolean {
    return this.mode('transaction_read_only', 'off') === 'on';
  }

  get isSerializable(): boolean {
    return this.mode('transaction_isolation', 'read committed') === 'serializable';
  }

  /**
   * The value of a transaction mode, such as read-only. What the transaction itself asked for wins over the session's
   * default.
   */
  private mode(name: string, usual: string): string | undefined {
    const own = this.settings.get(name);
    return this.locals.has(name) || own !== usual ? own : this.settings.get(`default_${name}`);
  }

  /** A number for a savepoint that the client does not see. */
  nextSavepoint(): number {
    return ++this.savepoints;
  }

  /** The number of the savepoint that has this name. */
  numberOf(name: string | undefined): number {
    return this.checkpoints.findLast((checkpoint) => checkpoint.name === name)?.number ?? 0;
  }

  /** How many savepoints the session has made. */
  get savepointsMade(): number {
    return this.savepoints;
  }

  /** The number of the latest savepoint that has not been released or rolled back. */
  get savepointNumber(): number {
    return this.checkpoints.at(-1)?.number ?? 0;
  }

  private endLocals(): void {
    for (const [setting, value] of this.locals) this.settings.set(setting, value);
    this.locals.clear();
  }

  fail(): void {
    if (!this.asPostgres) return;
    if (this.status !== 'idle') this.status = 'failed';
    else
      [this.settings.values, this.locals] = [
        this.implicit ?? this.settings.values,
        new Map<string, string | undefined>(),
      ];
  }

  checkUsable(): void {
    if (this.status !== 'failed') return;
    throw new NirvError(
      SqlState.inFailedTransaction,
      'current transaction is aborted, commands ignored until end of transaction block',
    );
  }

  set(given: string, value: string | undefined, local: boolean): void {
    const name = this.settings.canonical(given);
    if (local && !this.inBlock) {
      this.warn('SET LOCAL can only be used in transaction blocks');
      return;
    }
    if (!local) this.locals.delete(name);
    else if (!this.locals.has(name)) this.locals.set(name, this.settings.get(name));
    this.settings.set(name, value);
    if (name.endsWith('transaction_isolation') && /^(repeatable|serializable)/i.test(value ?? '')) {
      this.warn(
        'each statement reads its own snapshot of each source, at every isolation level, until the transaction writes there',
      );
    }
  }

  /** Runs BEGIN, COMMIT, ROLLBACK or a savepoint command, and returns its command tag. */
  run({ kind, savepoint_name: name = '', chain }: TransactionStmt): string {
    switch (kind) {
      case 'TRANS_STMT_BEGIN':
      case 'TRANS_STMT_START':
        this.checkUsable();
        if (this.status === 'active') this.warn('there is already a transaction in progress');
        else this.begin();
        return kind === 'TRANS_STMT_BEGIN' ? 'BEGIN' : 'START TRANSACTION';
      case 'TRANS_STMT_COMMIT':
      case 'TRANS_STMT_ROLLBACK': {
        const commits = kind === 'TRANS_STMT_COMMIT' && this.status !== 'failed';
        if (this.status === 'idle' && this.asPostgres) this.warn('there is no transaction in progress');
        else if (commits) this.endLocals();
        else this.restore(0);
        [this.status, this.checkpoints, this.locals] = ['idle', [], new Map<string, string | undefined>()];
        this.implicit &&= this.settings.values;
        if (chain) this.begin();
        return commits ? 'COMMIT' : 'ROLLBACK';
      }
      case 'TRANS_STMT_SAVEPOINT':
        this.checkUsable();
        this.checkInside('SAVEPOINT');
        this.checkpoints.push({
          name,
          number: ++this.savepoints,
          values: this.settings.values,
          locals: new Map(this.locals),
        });
        return 'SAVEPOINT';
      case 'TRANS_STMT_RELEASE':
        this.checkUsable();
        this.checkpoints.length = this.find(name, 'RELEASE SAVEPOINT');
        return 'RELEASE';
      case 'TRANS_STMT_ROLLBACK_TO':
        this.restore(this.find(name, 'ROLLBACK TO SAVEPOINT'));
        this.status = 'active';
        return 'ROLLBACK';
      default:
        throw unsupported('two-phase commit');
    }
  }

  private begin(): void {
    [this.status, this.start] = ['active', currentMicros()];
    this.checkpoints = [{ values: this.implicit ?? this.settings.values, locals: new Map() }];
  }

  private restore(position: number): void {
    this.checkpoints.length = position + 1;
    if (!this.asPostgres) return;
    this.settings.values = this.checkpoints[position]?.values ?? this.settings.values;
    this.locals = new Map(this.checkpoints[position]?.locals);
  }

  checkInside(command: string): void {
    if (this.status === 'idle')
      throw new NirvError(SqlState.noActiveTransaction, `${command} can only be used in transaction blocks`);
  }

  private find(name: string, command: string): number {
    this.checkInside(command);
    const position = this.checkpoints.findLastIndex((checkpoint) => checkpoint.name === name);
    if (position < 0) throw new NirvError(SqlState.invalidSavepoint, `savepoint "${name}" does not exist`);
    return position;
  }
}
