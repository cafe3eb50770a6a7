/** The routes that run, list and cancel statements. */
import { once } from 'node:events';
import type { z } from 'zod';
import * as shapes from './shapes.js';
import { commandTag, statementKind, type Engine, type Statement } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { badRequest, json } from '../http/exchange.js';
import { explaining } from '../results/explaining.js';
import { withHint } from '../results/statements.js';
import { columnFacts, readAsText } from '../results/text-rows.js';
import type { Context, Endpoint } from './endpoint.js';

export function failureOf({
  code,
  message,
  detail,
  hint,
  position,
}: NirvError): z.input<typeof shapes.failure> {
  return { code, message, detail, hint, position };
}

/** A SET is kept, since it can change a plan and lasts only as long as the request. */
function explainingAll(statements: readonly Statement[], analyze: boolean): Statement[] {
  const isSet = (statement: Statement): boolean => statementKind(statement) === 'setting';
  if (statements.every(isSet)) throw new NirvError(SqlState.syntaxError, 'there is no query to explain');
  return statements.map((each) => (isSet(each) ? each : explaining(each, { analyze, format: 'nirv_json' })));
}

/** The statements stand or fall together, as those of one message to PostgreSQL do. */
async function runSql(engine: Engine, { exchange, client }: Context): Promise<undefined> {
  const [{ sql, max_rows, explain }, { response, signal }] = [
    await exchange.json(shapes.sqlRequest),
    exchange,
  ];
  const send = (event: z.input<typeof shapes.sqlEvent>): boolean =>
    response.write(`${JSON.stringify(event)}\n`);
  const [started, session] = [
    performance.now(),
    engine.session({ client, onNotice: (notice) => send({ notice: withHint(notice) }) }),
  ];
  response.writeHead(200, { 'content-type': 'application/x-ndjson' });
  try {
    const parsed = await session.parse(sql);
    if (parsed.length === 0) throw new NirvError(SqlState.syntaxError, 'the query is empty');
    const statements = explain ? explainingAll(parsed, explain === 'analyze') : parsed;
    session.beginImplicit(statements.length > 1);
    for (const statement of statements) {
      const result = await session.execute(statement, { signal });
      let count = 0;
      if (result.columns) send({ columns: result.columns.map(columnFacts) });
      const truncated = await readAsText(
        result,
        session.timeZone,
        max_rows,
        (rows) => ((count += rows.length), send({ rows }) || once(response, 'drain', { signal })),
      );
      send({ result: { tag: commandTag(result.command, result.rowCount ?? count), truncated } });
    }
    await session.endImplicit();
    session.checkCommitted();
    send({ done: { milliseconds: performance.now() - started } });
  } catch (error) {
    send({ error: failureOf(asNirvError(error)) });
  } finally {
    await session.close();
    response.end();
  }
  return undefined;
}

export function queryEndpoints(engine: Engine): Endpoint[] {
  const viewer = ({ client, isAdmin }: Context): string | undefined =>
    isAdmin ? undefined : client.identity.user;
  return [
    {
      request: 'POST /admin/sql',
      summary:
        'Runs statements. Each line of the answer has one key: columns, rows, notice or result, and the last has done or error. Closing the connection cancels',
      needs: 'login',
      body: shapes.sqlRequest,
      gives: 'application/x-ndjson',
      answer: (context) => runSql(engine, context),
    },
    {
      request: 'GET /admin/queries',
      summary: "Running statements: one's own, or all for an admin",
      needs: 'login',
      gives: shapes.queries,
      answer: (context) => json(engine.activity.list(viewer(context), 0)),
    },
    {
      request: 'GET /admin/history',
      summary: "Past statements, the newest first: one's own, or all for an admin",
      needs: 'login',
      parameters: { limit: 'How many. 100 when absent' },
      gives: shapes.queries,
      answer(context) {
        const limit = context.exchange.parameter('limit') ?? '100';
        if (!/^\d{1,9}$/.test(limit)) throw badRequest('limit must be a whole number');
        return json(engine.activity.past?.list(viewer(context), Number(limit)) ?? []);
      },
    },
    {
      request: 'DELETE /admin/queries/{id}',
      summary: "Cancels a running statement: one's own, or any for an admin",
      needs: 'login',
      gives: shapes.status,
      answer(context) {
        if (engine.activity.cancel(context.segment, viewer(context))) return json({ status: 'cancelled' });
        throw new NirvError(SqlState.invalidCursorName, 'no such statement is running');
      },
    },
  ];
}
