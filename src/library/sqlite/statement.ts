import { bindValues } from './bind-values.js';
import type { ConnectionState } from './connection-state.js';
import type { ColumnDefinition, Execution, Page, Prepared, StoredValue } from './messages.js';
import { shapeRows, type RowShape } from './row-shapes.js';

export interface RunResult {
  changes: number;
  lastInsertRowid: number | bigint;
}

export function checkToggle(toggle: unknown): boolean {
  if (typeof toggle !== 'boolean') throw new TypeError('Expected first argument to be a boolean');
  return toggle;
}

export class Statement<Parameters extends unknown[] = unknown[], Row = unknown, Owner = unknown> {
  /** Whether it returns rows. */
  readonly reader: boolean;
  readonly readonly: boolean;
  readonly #state: ConnectionState;
  readonly #parameterNames: Prepared['parameterNames'];
  #shape: RowShape = 'flat';
  #safeIntegers: boolean;
  #bound?: readonly StoredValue[];
  #busy = false;

  constructor(
    state: ConnectionState,
    readonly database: Owner,
    readonly source: string,
  ) {
    const prepared = state.thread.call('prepare', source);
    this.reader = prepared.reader;
    this.readonly = prepared.readonly;
    this.#state = state;
    this.#parameterNames = prepared.parameterNames;
    this.#safeIntegers = state.safeIntegers;
  }

  /** Whether one of its iterators is open. */
  get busy(): boolean {
    return this.#busy;
  }

  run(...parameters: Parameters): RunResult {
    this.#checkReady();
    this.#state.checkNotIterating();
    const { changes, lastInsertRowid } = this.#start(this.#execution(parameters, 'none'));
    return { changes, lastInsertRowid: this.#safeIntegers ? lastInsertRowid : Number(lastInsertRowid) };
  }

  get(...parameters: Parameters): Row | undefined {
    const page = this.#start(this.#execution(parameters, 'first'));
    return shapeRows(page, this.#shape, this.#origins())[0] as Row | undefined;
  }

  all(...parameters: Parameters): Row[] {
    return [...this.#rows(this.#execution(parameters, 'all'))];
  }

  /** Rows are fetched a batch at a time. Leaving the loop stops the query at its sources. */
  iterate(...parameters: Parameters): IterableIterator<Row> {
    const rows = this.#rows(this.#execution(parameters, 'all'));
    let open = true;
    const step = (advance: () => IteratorResult<Row>): IteratorResult<Row> => {
      let result: IteratorResult<Row> | undefined;
      try {
        return (result = advance());
      } finally {
        if (open && result?.done !== false) {
          open = this.#busy = false;
          this.#state.iterators--;
        }
      }
    };
    this.#busy = true;
    this.#state.iterators++;
    const iterator = {
      statement: this,
      next: () => step(() => rows.next()),
      return: () => step(() => rows.return(undefined)),
      [Symbol.iterator]: (): IterableIterator<Row> => iterator,
    };
    return iterator;
  }

  columns(): ColumnDefinition[] {
    this.#checkReader('columns');
    this.#state.checkOpen();
    return this.#state.thread.call('columns', this.source);
  }

  /** Fixes the parameters for the life of the statement. */
  bind(...parameters: Parameters): this {
    if (this.#bound) throw new TypeError('The bind() method can only be invoked once per statement object');
    this.#checkReady();
    this.#bound = this.#values(parameters);
    return this;
  }

  pluck(toggle = true): this {
    return this.#reshape('pluck', toggle);
  }

  raw(toggle = true): this {
    return this.#reshape('raw', toggle);
  }

  expand(toggle = true): this {
    return this.#reshape('expand', toggle);
  }

  safeIntegers(toggle = true): this {
    this.#checkNotBusy();
    this.#safeIntegers = checkToggle(toggle);
    return this;
  }

  #reshape(shape: RowShape, toggle: boolean): this {
    this.#checkReader(shape);
    this.#checkNotBusy();
    if (checkToggle(toggle)) this.#shape = shape;
    else if (this.#shape === shape) this.#shape = 'flat';
    return this;
  }

  #execution(parameters: readonly unknown[], take: Execution['take']): Execution {
    if (take !== 'none' && !this.reader)
      throw new TypeError('This statement does not return data. Use run() instead');
    this.#checkReady();
    if (this.#bound && parameters.length > 0)
      throw new TypeError('This statement already has bound parameters');
    const values = this.#bound ?? this.#values(parameters);
    return { sql: this.source, values, safeIntegers: this.#safeIntegers, take };
  }

  #values(parameters: readonly unknown[]): StoredValue[] {
    return this.#parameterNames ? bindValues(this.#parameterNames, parameters) : [];
  }

  #start(execution: Execution): Page {
    this.#state.log(this.source);
    return this.#state.thread.call('start', execution);
  }

  *#rows(execution: Execution): Generator<Row, undefined> {
    const { thread } = this.#state;
    const origins = this.#origins();
    let page = this.#start(execution);
    try {
      for (;;) {
        yield* shapeRows(page, this.#shape, origins) as Row[];
        if (page.cursor === undefined) return;
        page = thread.call('next', page.cursor);
      }
    } finally {
      if (page.cursor !== undefined) thread.call('stop', page.cursor);
    }
  }

  #origins(): ColumnDefinition[] {
    return this.#shape === 'expand' ? this.columns() : [];
  }

  #checkReader(method: string): void {
    if (!this.reader) throw new TypeError(`The ${method}() method is only for statements that return data`);
  }

  #checkReady(): void {
    this.#state.checkOpen();
    this.#checkNotBusy();
  }

  #checkNotBusy(): void {
    if (this.#busy) throw new TypeError('This statement is busy executing a query');
  }
}
