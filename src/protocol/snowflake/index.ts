/** Snowflake's two protocols, on one port. */
import type { IncomingMessage } from 'node:http';
import type { Logger } from 'pino';
import type { Engine } from '../../engine/index.js';
import type { NirvError } from '../../sql/errors.js';
import { databasesOf } from '../catalog/databases.js';
import type { Listener, ListenerConfig } from '../contract.js';
import { json, statusOf, type Reply } from '../http/exchange.js';
import { listenOnHttp } from '../http/listener.js';
import { Desk } from '../results/desk.js';
import { catalogConnectors, SHOWN } from './catalog.js';
import { DriverWire } from './driver-wire.js';
import { failureOf } from './errors.js';
import { Queries } from './queries.js';
import { ResultConnector, RESULTS } from './result-scan.js';
import { Sessions, TokenError } from './sessions.js';
import { SqlApi } from './sql-api.js';

const OWN_SCHEMAS = ['information_schema', SHOWN, RESULTS];

/** A driver reads an error only from a 200, and tries again after most other statuses. */
function refusal(error: NirvError, { url = '' }: IncomingMessage): Reply {
  const failure = { ...failureOf(error), ...(error instanceof TokenError ? { code: error.number } : {}) };
  const isDriver = /^\/(session|queries|monitoring)\b/.test(url);
  return json(
    { ...failure, data: { errorCode: failure.code, sqlState: failure.sqlState }, success: false },
    isDriver && statusOf(error) !== 403 ? 200 : statusOf(error),
  );
}

export function listen(engine: Engine, config: ListenerConfig, logger: Logger): Promise<Listener> {
  const desk: Desk = new Desk(engine, config, (client, session) => ({
    dialect: 'snowflake',
    connectors: {
      ...catalogConnectors((names, signal) => databasesOf(engine, session(), names, signal, OWN_SCHEMAS)),
      [RESULTS]: new ResultConnector((id) => queries.find(id, client)),
    },
  }));
  const [queries, sessions]: [Queries, Sessions] = [new Queries(desk), new Sessions(desk)];
  const routes = [sessions, new DriverWire(queries, sessions), new SqlApi(queries, sessions)].flatMap(
    (part) => part.routes,
  );
  const connectLine = ({ origin }: URL): string =>
    `curl ${origin}/api/v2/statements -d '{"statement": "SHOW SCHEMAS"}'`;
  return listenOnHttp({ name: 'Snowflake', desk, routes, refusal, connectLine }, engine, config, logger);
}
