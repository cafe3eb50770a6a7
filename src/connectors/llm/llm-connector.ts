import { rowsToBatch } from '../../sql/arrow/encode.js';
import { present } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import type { Value } from '../../sql/values/value.js';
import type {
  Batches,
  CallContext,
  Connector,
  ReadContext,
  SourceFunction,
  TableRequest,
} from '../contract.js';
import { llmFunctions } from './functions.js';
import { ModelServer } from './model-server.js';
import { Model } from './model.js';
import type { LlmParameters, LlmTables, PromptedTable } from './parameters.js';
import { tableTask } from './table-task.js';

/** One answer holds the whole table, so it cannot be long. */
const LIKELY_ROWS = 50;

/** A language model, as functions and as tables. Listing and describing them never calls it. */
export class LlmConnector implements Connector {
  readonly functions: readonly SourceFunction[];
  private readonly server: ModelServer;
  private readonly model: Model;
  private readonly tables: ReadonlyMap<string, PromptedTable>;

  constructor(
    name: string,
    private readonly parameters: LlmParameters,
    tables: LlmTables = {},
  ) {
    this.server = new ModelServer(name, parameters);
    this.model = new Model(name, parameters, this.server);
    this.functions = llmFunctions(this.model);
    this.tables = new Map(Object.entries(tables));
  }

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve([...this.tables.keys()].map((name) => ({ name })));
  }

  describe({ path }: TableRequest): Promise<Table | undefined> {
    const name = path.join('.');
    const table = this.tables.get(name);
    return Promise.resolve(
      table && { name, columns: table.columns, estimatedRows: table.max_rows ?? LIKELY_ROWS },
    );
  }

  async *scan({ name }: Table, columns: readonly TableColumn[], context: ReadContext): Batches {
    const table = present(this.tables.get(name), 'a prompted table');
    // NULL cannot stand for a table, and no rows would be a short result.
    const [rows] = await this.model.ask(`table "${name}"`, [tableTask(table)], context, 'error');
    const positions = columns.map((column) => table.columns.findIndex((each) => each.name === column.name));
    yield rowsToBatch(
      columns,
      (rows as readonly (readonly Value[])[]).map((row) =>
        positions.map((position) => row[position] ?? null),
      ),
    );
  }

  async check(context: CallContext): Promise<string> {
    await this.server.check(context);
    return `${this.parameters.provider} API, to be asked for ${this.parameters.model}`;
  }

  close(): Promise<void> {
    this.server.http.close();
    return Promise.resolve();
  }
}
