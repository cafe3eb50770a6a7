/** nirv's tools for the Model Context Protocol. Each call has a session of its own, which can only read. */
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import {
  statementKind,
  type Client,
  type Engine,
  type Notice,
  type Session,
  type Statement,
} from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { VERSION } from '../../sql/runtime/package.js';
import { typeName } from '../../sql/types/sql-type.js';
import { quoteIfNeeded, quoteString } from '../../sql/writer/quote.js';
import { databasesOf } from '../catalog/databases.js';
import { explaining } from '../results/explaining.js';
import { parseOne, withHint } from '../results/statements.js';
import { readAsText, type TextRow } from '../results/text-rows.js';

const [USUAL_ROWS, MOST_ROWS] = [200, 10_000];
const INSTRUCTIONS =
  "nirv joins several databases, files and APIs in one query. Write PostgreSQL's SQL, and name each table as list_tables does.";
const annotations = { readOnlyHint: true };
const sql = z.string().describe("One SELECT, in PostgreSQL's dialect");

async function queryIn(session: Session, text: string): Promise<Statement> {
  const statement = await parseOne(session, text);
  if (statementKind(statement) === 'query') return statement;
  throw new NirvError(SqlState.readOnlyTransaction, 'this tool only reads: it takes one SELECT');
}

async function rowsOf(
  session: Session,
  statement: Statement,
  most: number,
  signal: AbortSignal,
): Promise<{ columns: object[]; rows: TextRow[]; truncated: boolean }> {
  const [result, rows] = [await session.execute(statement, { signal }), [] as TextRow[]];
  const truncated = await readAsText(result, session.timeZone, most, (more) => rows.push(...more));
  return {
    columns: (result.columns ?? []).map(({ name, type }) => ({ name, type: typeName(type) })),
    rows,
    truncated,
  };
}

/** With no `client`, the caller holds the config and may read everything. */
export function createMcpServer(engine: Engine, client: Client | undefined): McpServer {
  const server = new McpServer({ name: 'nirv', version: VERSION }, { instructions: INSTRUCTIONS });
  async function answer(work: (session: Session) => Promise<object>): Promise<CallToolResult> {
    const notices: Notice[] = [];
    const session = engine.session({
      client,
      settings: { default_transaction_read_only: 'on' },
      onNotice: (notice) => notices.push(notice),
    });
    try {
      const structuredContent = {
        ...(await work(session)),
        ...(notices.length > 0 ? { notices: notices.map(withHint) } : {}),
      };
      return { content: [{ type: 'text', text: JSON.stringify(structuredContent) }], structuredContent };
    } catch (thrown) {
      const error = asNirvError(thrown);
      return { isError: true, content: [{ type: 'text', text: `${error.code}: ${withHint(error)}` }] };
    } finally {
      await session.close();
    }
  }

  server.registerTool(
    'list_tables',
    {
      description: 'Lists the tables that you may read.',
      inputSchema: { source: z.string().optional().describe('Only those of this connector') },
      annotations,
    },
    ({ source }, { signal }) =>
      answer(async (session) => {
        if (source !== undefined && !session.sources.some(({ name }) => name === source))
          throw new NirvError(
            SqlState.invalidSchemaName,
            `source "${source}" does not exist, or your roles do not allow it`,
          );
        const databases = (await databasesOf(engine, session, undefined, signal)).filter(
          ({ name }) => name.split('.')[0] === (source ?? name.split('.')[0]),
        );
        return {
          tables: databases.flatMap(({ name, tables }) =>
            tables.map((table) => ({
              name: `${quoteIfNeeded(name)}.${quoteIfNeeded(table.name)}`,
              estimated_rows: table.estimatedRows,
            })),
          ),
        };
      }),
  );
  server.registerTool(
    'describe_table',
    {
      description: "Gives a table's columns and their types.",
      inputSchema: { table: z.string().describe('Such as shop.orders') },
      annotations,
    },
    ({ table }, { signal }) =>
      answer(async (session) => {
        const name = table.replace(/"((?:[^"]|"")*)"/g, (_, inner: string) => inner.replaceAll('""', '"'));
        const { columns = [] } = await session.describe(
          await queryIn(session, `SELECT * FROM source(${quoteString(name)})`),
          [],
          signal,
        );
        return { columns: columns.map((column) => ({ name: column.name, type: typeName(column.type) })) };
      }),
  );
  server.registerTool(
    'explain',
    {
      description: 'Shows which part of a query would run at which source, without running it.',
      inputSchema: { sql },
      annotations,
    },
    (given, { signal }) =>
      answer(async (session) => {
        const statement = explaining(await queryIn(session, given.sql), { analyze: false, format: 'text' });
        return { plan: (await rowsOf(session, statement, Infinity, signal)).rows.join('\n') };
      }),
  );
  const max_rows = z.int().min(1).max(MOST_ROWS).default(USUAL_ROWS);
  server.registerTool(
    'query',
    {
      description:
        'Runs a read-only query. Values come as text. If "truncated" is true there were more rows than max_rows, so filter or aggregate.',
      inputSchema: { sql, max_rows },
      annotations,
    },
    (given, { signal }) =>
      answer(async (session) => rowsOf(session, await queryIn(session, given.sql), given.max_rows, signal)),
  );
  return server;
}
