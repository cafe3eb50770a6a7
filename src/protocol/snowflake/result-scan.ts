/** RESULT_SCAN: an earlier result, read as a table. */
import type {
  Batches,
  CallContext,
  Connector,
  ReadContext,
  TableRequest,
} from '../../connectors/contract.js';
import { keyOf, type Token } from '../../engine/index.js';
import { readStream } from '../../sql/arrow/ipc.js';
import { arrowSchema, makeBatch } from '../../sql/arrow/schema.js';
import { present } from '../../sql/errors.js';
import type { Table, TableColumn, TableName } from '../../sql/plan/table.js';
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import type { Job } from '../results/job.js';
import type { Words } from '../results/words.js';

export const RESULTS = 'nirv_results';

/** The text with each LAST_QUERY_ID() and TABLE(RESULT_SCAN(…)) put in words that the engine knows. */
export function withResults({ sql, tokens }: Words, lastId = ''): string {
  const sees = (at: number, keys: string): boolean =>
    keys.split(' ').every((key, index) => keyOf(tokens[at + index]) === key);
  const idAt = (at: number): [string, number] | undefined =>
    tokens[at]?.kind === 'string'
      ? [present<Token>(tokens[at]).value, 1]
      : sees(at, 'LAST_QUERY_ID ( )')
        ? [lastId, 3]
        : undefined;
  let [text, done] = ['', 0];
  for (let at = 0; at < tokens.length; at++) {
    const [id, width = 0] = (sees(at, 'TABLE ( RESULT_SCAN (') && idAt(at + 4)) || [];
    const isScan = id !== undefined && sees(at + 4 + width, ') )');
    if (!isScan && !sees(at, 'LAST_QUERY_ID ( )')) continue;
    text +=
      sql.slice(done, tokens[at]?.start) +
      (isScan ? `${RESULTS}.${quoteIdentifier(id || '-')}` : quoteString(lastId));
    done = present(tokens[(at += isScan ? width + 5 : 2)]).end;
  }
  return text + sql.slice(done);
}

export class ResultConnector implements Connector {
  constructor(private readonly find: (id: string) => Job) {}

  listTables(): Promise<readonly TableName[]> {
    return Promise.resolve([]);
  }

  async describe({ path }: TableRequest, { signal }: CallContext): Promise<Table> {
    const job = this.find(path.join('.'));
    await job.until(signal);
    signal.throwIfAborted();
    if (job.error) throw job.error;
    const names = new Set<string>();
    const columns = (job.columns ?? []).map((column) => {
      let { name } = column;
      for (let count = 1; names.has(name); count++) name = `${column.name}_${count}`;
      names.add(name);
      return { ...column, name, nullable: true };
    });
    return { name: job.id, columns, estimatedRows: job.rows };
  }

  async *scan(table: Table, columns: readonly TableColumn[], { signal }: ReadContext): Batches {
    const [job, schema] = [this.find(table.name), arrowSchema(columns)];
    const places = columns.map(({ name }) => table.columns.findIndex((each) => each.name === name));
    for await (const page of job.stream(signal))
      for (const { numRows, data } of readStream(page))
        yield makeBatch(
          schema,
          numRows,
          places.map((place) => present(data.children[place])),
        );
    job.isDelivered = true;
  }
}
