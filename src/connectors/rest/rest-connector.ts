import type { Plan } from '../../sql/plan/nodes.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { TableColumn, TableName } from '../../sql/plan/table.js';
import type {
  Batches,
  CallContext,
  Connector,
  ConnectorHost,
  Offer,
  ReadContext,
  TableRequest,
} from '../contract.js';
import { HttpStatusError } from '../http/http-client.js';
import { acceptPlan } from './accept-plan.js';
import { ApiClient } from './api-client.js';
import { loadDefinitions, type Definitions } from './definitions.js';
import { describeReading } from './describe-reading.js';
import { PageFetcher } from './page-fetcher.js';
import { PageSource } from './page-source.js';
import type { RestParameters } from './parameters.js';
import { readRows } from './read-rows.js';
import { restTable, type Endpoint, type RestTable } from './rest-table.js';
import { sampleFields } from './sample-fields.js';
import { SeenFields } from './seen-fields.js';
import { requiredColumns, type TableSection } from './table-definition.js';

/** Reads also learn new fields, so this only bounds the wait for one that a query names before any read has met it. */
const RESAMPLE_MS = 300_000;

export class RestConnector implements Connector<RestTable> {
  /** All keys come in one plan, so that their requests can run side by side. */
  readonly keysPerRead = 1_000_000;
  private readonly source: PageSource;
  private readonly inferred = new Map<string, { readonly seen: SeenFields; staleAt: number }>();
  private definitions?: Definitions;

  constructor(
    private readonly parameters: RestParameters,
    private readonly sections: Readonly<Record<string, TableSection>>,
    private readonly host: ConnectorHost,
  ) {
    this.source = new PageSource(new ApiClient(host.name, parameters), parameters.max_cache_bytes);
  }

  async listTables(): Promise<readonly TableName[]> {
    return [...(await this.defined()).keys()].map((name) => ({ name }));
  }

  async describe({ path }: TableRequest, context: CallContext): Promise<RestTable | undefined> {
    const endpoint = await this.endpoint(path.join('.'));
    if (!endpoint) return undefined;
    if (endpoint.definition.columns) return restTable(endpoint);
    const inferred = this.inferred.get(endpoint.name) ?? { seen: new SeenFields(), staleAt: 0 };
    this.inferred.set(endpoint.name, inferred);
    if (performance.now() >= inferred.staleAt) {
      await sampleFields(endpoint, inferred.seen, this.source, context);
      inferred.staleAt = performance.now() + RESAMPLE_MS;
    }
    return restTable(endpoint, inferred.seen);
  }

  scan(table: RestTable, columns: readonly TableColumn[], context: ReadContext): Batches {
    const reading = { table, outputs: [...columns.entries()], wanted: new Map(), shipped: [], exact: true };
    return readRows(reading, columns, this.source, 1, context);
  }

  offer(plan: Plan): Offer {
    const reading = acceptPlan(plan);
    if (typeof reading === 'string') return { answer: 'no', reason: reading };
    return {
      answer: reading.exact ? 'exact' : 'inexact',
      description: describeReading(reading),
      read: (context) =>
        readRows(reading, outputColumns(plan), this.source, this.parameters.max_concurrent_requests, context),
    };
  }

  /** Reads one page of the first table that needs no values, since many APIs serve nothing at their base URL. */
  async check(context: CallContext): Promise<string> {
    const { client } = this.source;
    const tables = await this.listTables();
    const summary = `REST API with ${tables.length} ${tables.length === 1 ? 'table' : 'tables'}`;
    for (const { name } of tables) {
      const endpoint = await this.endpoint(name);
      if (!endpoint || requiredColumns(endpoint.definition).length > 0) continue;
      await new PageFetcher(client, endpoint, new Map(), context).pages().next();
      return summary;
    }
    await client.send({ method: 'GET', url: client.url('') }, context).catch((error: unknown) => {
      if (!(error instanceof HttpStatusError) || ![400, 404, 405].includes(error.status)) throw error;
    });
    return summary;
  }

  close(): Promise<void> {
    this.source.client.close();
    return Promise.resolve();
  }

  private async defined(): Promise<Definitions> {
    return (this.definitions ??= await loadDefinitions(this.parameters, this.sections, this.host));
  }

  private async endpoint(name: string): Promise<Endpoint | undefined> {
    const define = (await this.defined()).get(name);
    return define && { name, label: `${this.host.name}.${name}`, definition: define() };
  }
}
