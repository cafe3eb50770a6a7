/** Snowflake's SQL API, as a client. */
import { randomUUID } from 'node:crypto';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ConnectorHost } from '../contract.js';
import { HttpClient, type HttpContext } from '../http/http-client.js';
import { sleep } from '../http/rate-limiter.js';
import { readAuthority } from '../http/settings.js';
import { credentialsFor, type Credentials } from './credentials.js';
import type { SnowflakeParameters } from './parameters.js';
import { storedName } from './session.js';

const [RUNNING, TIMED_OUT, FAILED, BUSY] = [202, 408, 422, 429];
const [FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS, CANCEL_MS] = [0.02, 2, 3000];

export interface RowType {
  readonly name: string;
  readonly type: string;
  readonly precision?: number | null;
  readonly scale?: number | null;
  readonly collation?: string | null;
}

interface Answer {
  readonly statementHandle?: string;
  readonly code?: string;
  readonly sqlState?: string;
  readonly message?: string;
  readonly resultSetMetaData?: {
    readonly numRows: number;
    readonly rowType: readonly RowType[];
    readonly partitionInfo?: readonly unknown[];
  };
  readonly data?: readonly (readonly (string | null)[])[];
}

export interface Partition {
  readonly columns: readonly RowType[];
  readonly rows: NonNullable<Answer['data']>;
}

export class SnowflakeClient {
  private readonly http: HttpClient;
  private credentials?: Credentials;

  constructor(
    address: string,
    private readonly parameters: SnowflakeParameters,
    private readonly host: ConnectorHost,
  ) {
    this.http = new HttpClient(host.name, address, {
      ...parameters,
      ca: readAuthority(parameters.ca_file, host),
    });
  }

  /** It throws unless it has given as many rows as were announced, and cancels a statement that is left running. */
  async *partitions(statement: string, context: HttpContext, timezone = 'UTC'): AsyncIterable<Partition> {
    const { database, schema, warehouse, role } = this.parameters;
    const body = {
      statement,
      database: storedName(database),
      schema: storedName(schema),
      warehouse: warehouse && storedName(warehouse),
      role: role && storedName(role),
      parameters: { timezone, binary_output_format: 'HEX', rows_per_resultset: 0 },
    };
    // The id makes a second sending harmless, and asking for no wait gives a handle to cancel by.
    let [status, answer] = await this.send(
      '',
      { requestId: randomUUID(), retry: 'true', async: 'true' },
      context,
      { body },
    );
    const path = `/${encodeURIComponent(answer.statementHandle ?? '')}`;
    try {
      for (
        let pause = FIRST_PAUSE_SECONDS;
        status === RUNNING;
        pause = Math.min(pause * 1.5, LONGEST_PAUSE_SECONDS)
      ) {
        await sleep(pause, context.signal);
        [status, answer] = await this.send(path, {}, context, { isPoll: true });
      }
    } finally {
      if (status === RUNNING)
        await this.send(`${path}/cancel`, {}, { signal: AbortSignal.timeout(CANCEL_MS) }, { body: {} }).catch(
          () => undefined,
        );
    }
    const { numRows, rowType: columns, partitionInfo = [] } = answer.resultSetMetaData ?? this.fail(answer);
    let count = 0;
    for (let index = 0; index < Math.max(1, partitionInfo.length); index++) {
      const { data: rows = [] } =
        index === 0 ? answer : (await this.send(path, { partition: String(index) }, context))[1];
      count += rows.length;
      yield { columns, rows };
    }
    if (count !== numRows) this.fail({ message: `it sent ${count} of ${numRows} rows` });
  }

  async all(statement: string, context: HttpContext): Promise<Partition> {
    const parts: Partition[] = [];
    for await (const part of this.partitions(statement, context)) parts.push(part);
    return { columns: parts[0]?.columns ?? [], rows: parts.flatMap(({ rows }) => rows) };
  }

  close(): void {
    this.http.close();
  }

  private async send(
    path: string,
    query: Record<string, string>,
    context: HttpContext,
    { body, isPoll }: { readonly body?: object; readonly isPoll?: boolean } = {},
  ): Promise<[number, Answer]> {
    if (!this.credentials || Date.now() > this.credentials.renewAt)
      this.credentials = await credentialsFor(this.parameters, this.host);
    const { token, type } = this.credentials;
    this.http.keepSecret(token);
    const url = Object.assign(this.http.url(`api/v2/statements${path}`), {
      search: String(new URLSearchParams(query)),
    });
    const headers = { authorization: `Bearer ${token}`, 'x-snowflake-authorization-token-type': type };
    const response = await this.http.send(
      {
        method: body ? 'POST' : 'GET',
        url,
        headers,
        body: JSON.stringify(body),
        accepts: [TIMED_OUT, FAILED, ...(isPoll ? [BUSY] : [])],
      },
      context,
    );
    // To a poll, 429 says that the statement is still running. To any other request it is a rate limit.
    if (response.status === BUSY) return [RUNNING, {}];
    try {
      return [response.status, JSON.parse(response.body) as Answer];
    } catch {
      return this.fail({ message: `it answered ${response.status} with something that is not JSON` });
    }
  }

  /** Numbers 2003 and 904 say that a table or a column is not there. */
  private fail({ code, sqlState = '', message = 'it sent no result' }: Answer): never {
    const state = [2003, 904].includes(Number(code))
      ? SqlState.schemaChanged
      : /^(22|42501)/.test(sqlState)
        ? sqlState
        : SqlState.sourceError;
    throw new NirvError(state, `source "${this.host.name}": ${this.http.redact(message)}`);
  }
}
