/** Trino's HTTP protocol. */
import type { Logger } from 'pino';
import type { Client, Engine } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import { UTC } from '../../sql/values/time-zone.js';
import { databasesOf } from '../catalog/databases.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { json, statusOf, type Exchange, type Reply, type Route } from '../http/exchange.js';
import { listenOnHttp } from '../http/listener.js';
import { Desk } from '../results/desk.js';
import type { Job } from '../results/job.js';
import { withHint } from '../results/statements.js';
import { catalogConnectors, OWN_SCHEMAS } from './catalog.js';
import { pageOf, type Query } from './pages.js';
import { SessionState } from './session-state.js';
import { TrinoStatements } from './statements.js';

const POLL_MS = 1000;
const QUERIES = new WeakMap<Job, Query>();

/** With a password or a token, the user is whom that proves. */
function clientOf(exchange: Exchange): Promise<Client> {
  return exchange.logIn(
    exchange.header('authorization') === undefined && !exchange.peer.isCertified
      ? exchange.header('x-trino-user')
      : undefined,
  );
}

async function submit(desk: Desk, exchange: Exchange): Promise<Reply> {
  const client = await clientOf(exchange);
  const [sql, state] = [await exchange.text(), new SessionState(exchange)];
  let begin!: () => void;
  const begun = new Promise<void>((resolve) => (begin = resolve));
  const query: Query = { begin, changes: state.changes, zone: UTC };
  const job = desk.start(client, sql, async () => {
    await unlessAborted(begun, job.signal);
    const kept = state.transaction === undefined ? undefined : desk.held(state.transaction, client);
    if (state.transaction !== undefined && !kept)
      throw new NirvError(
        SqlState.noActiveTransaction,
        'the transaction has ended, or another server holds it',
      );
    await desk.within(
      kept,
      () => desk.open(client, state.settings),
      (held) =>
        held.use(job, async (session) => {
          for (const [name, value] of kept ? Object.entries(state.settings) : []) session.set(name, value);
          query.zone = session.timeZone;
          await job.keep(await new TrinoStatements(desk, held, session, state, job.signal).run(sql));
        }),
    );
  });
  QUERIES.set(job, query);
  return pageOf(job, query, exchange.url.origin);
}

export function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const desk = new Desk(engine, config, (_, session) => ({
    dialect: 'trino',
    connectors: catalogConnectors((names, signal) =>
      databasesOf(engine, session(), names, signal, OWN_SCHEMAS),
    ),
  }));
  const jobOf = async (exchange: Exchange, id: string): Promise<Job> =>
    desk.store.find(id, (await clientOf(exchange)).identity.user);
  const cancel: Route[1] = async (exchange, id) => ((await jobOf(exchange, id)).cancel(), { status: 204 });
  const next: Route[1] = async (exchange, id, number) => {
    const [job, index] = [await jobOf(exchange, id), Number(number)];
    const query = QUERIES.get(job);
    if (!query || !/^\d+$/.test(number) || index > job.pages.length)
      throw new NirvError(SqlState.invalidCursorName, 'there is no such page');
    query.begin();
    await job.until(exchange.signal, POLL_MS, () => index < job.pages.length);
    return pageOf(job, query, exchange.url.origin, index);
  };
  const routes: Route[] = [
    ['POST /v1/statement', (exchange) => submit(desk, exchange)],
    ['GET /v1/statement/executing/*/*', next],
    ['HEAD /v1/statement', async (exchange) => (await clientOf(exchange), {})],
    ['DELETE /v1/statement/executing/*/*', cancel],
    ['DELETE /v1/query/*', cancel],
    [
      'GET /v1/query/*',
      async (exchange, id) =>
        (({ sql, error, hasEnded }) =>
          json({ queryId: id, query: sql, state: error ? 'FAILED' : hasEnded ? 'FINISHED' : 'RUNNING' }))(
          await jobOf(exchange, id),
        ),
    ],
    [
      'GET /v1/info',
      () =>
        json({ nodeVersion: { version: '476' }, environment: 'nirv', coordinator: true, starting: false }),
    ],
  ];
  const refusal = (error: NirvError): Reply => ({
    status: statusOf(error),
    headers: {
      'content-type': 'text/plain; charset=utf-8',
      ...(statusOf(error) === 401 ? { 'www-authenticate': 'Basic realm="nirv"' } : {}),
    },
    body: withHint(error),
  });
  return listenOnHttp(
    {
      name: 'Trino',
      desk,
      routes,
      refusal,
      connectLine: ({ origin }) => `trino --server ${origin} --catalog nirv`,
    },
    engine,
    config,
    logger,
  );
}
