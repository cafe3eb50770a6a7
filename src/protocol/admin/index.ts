/** The admin API, metrics, Studio and MCP. */
import type { Logger } from 'pino';
import { z } from 'zod';
import * as shapes from './shapes.js';
import type { Engine } from '../../engine/index.js';
import { denied } from '../../security/access.js';
import { methodOf } from '../../security/settings.js';
import type { NirvError } from '../../sql/errors.js';
import { VERSION } from '../../sql/runtime/package.js';
import type { Listener, ListenerConfig, Server } from '../contract.js';
import { badRequest, json, statusOf, type Reply, type Route } from '../http/exchange.js';
import { listenOnHttp } from '../http/listener.js';
import { connectorEndpoints } from './connectors.js';
import type { Context, Endpoint } from './endpoint.js';
import { watchMetrics } from './metrics.js';
import { describeApi } from './openapi.js';
import { failureOf, queryEndpoints } from './queries.js';
import { STUDIO_ROUTES } from './studio.js';

async function serveMcp(engine: Engine, { exchange, client }: Context): Promise<undefined> {
  const [{ StreamableHTTPServerTransport }, { createMcpServer }] = await Promise.all([
    import('@modelcontextprotocol/sdk/server/streamableHttp.js'),
    import('../mcp/server.js'),
  ]);
  const [message, server] = [
    await exchange.json(z.unknown()),
    createMcpServer(engine, { ...client, peer: { ...client.peer, protocol: 'MCP' } }),
  ];
  const transport = new StreamableHTTPServerTransport({
    sessionIdGenerator: undefined,
    enableJsonResponse: true,
  });
  exchange.response.once('close', () => void server.close());
  await server.connect(transport);
  await transport.handleRequest(exchange.request, exchange.response, message);
  return undefined;
}

function routeOf(engine: Engine, endpoint: Endpoint): Route {
  const answer: Route[1] = async (exchange, given = '') => {
    if (endpoint.needs === 'nothing') return endpoint.answer();
    const client = await exchange.logIn();
    const isAdmin = engine.gate.accessOf(client.identity)?.isAdministrator ?? true;
    if (endpoint.needs === 'admin' && !isAdmin) {
      const refusal = denied(`for ${endpoint.request}`, 'It needs a role with Admin on "*".');
      engine.gate.noteRefusal(exchange.peer, client.identity.user, refusal);
      throw refusal;
    }
    let segment: string;
    try {
      segment = decodeURIComponent(given);
    } catch {
      throw badRequest('the path is not encoded as a URL');
    }
    return endpoint.answer({ exchange, client, isAdmin, segment });
  };
  return [endpoint.request.replace(/{\w+}/, '*') as Route[0], answer];
}

export function listen(
  engine: Engine,
  config: ListenerConfig,
  logger: Logger,
  server: Server,
): Promise<Listener> {
  const metrics = watchMetrics(engine);
  const endpoints: Endpoint[] = [
    {
      request: 'GET /health',
      summary: 'Whether the process answers',
      needs: 'nothing',
      gives: shapes.status,
      answer: () => json({ status: 'ok' }),
    },
    {
      request: 'GET /ready',
      summary: 'Whether it takes new clients. The status is 503 while it starts or stops',
      needs: 'nothing',
      gives: shapes.status,
      answer: () => json({ status: server.state }, server.state === 'ready' ? 200 : 503),
    },
    {
      request: 'GET /openapi.json',
      summary: 'This description',
      needs: 'nothing',
      gives: z.looseObject({}),
      answer: () => json(describeApi(endpoints)),
    },
    {
      request: 'GET /metrics',
      summary: 'Metrics for Prometheus',
      needs: 'admin',
      gives: 'text/plain',
      answer: async () => ({
        headers: { 'content-type': metrics.contentType },
        body: await metrics.metrics(),
      }),
    },
    {
      request: 'GET /admin/me',
      summary: 'Who the caller is',
      needs: 'login',
      gives: shapes.caller,
      answer: ({ client: { identity }, isAdmin }) =>
        json({ user: identity.user, admin: isAdmin, method: identity.method, version: VERSION }),
    },
    {
      request: 'GET /admin/frontends',
      summary: 'The listeners, each with a line to connect with',
      needs: 'login',
      gives: shapes.frontends,
      answer: () => json(server.frontends),
    },
    ...connectorEndpoints(engine, server),
    ...queryEndpoints(engine),
    {
      request: 'POST /admin/reload',
      summary: 'Reads the config again, as SIGHUP does. After an error the old one stays',
      needs: 'admin',
      gives: shapes.status,
      answer: async () => (await server.reload(), json({ status: 'reloaded' })),
    },
    {
      request: 'POST /admin/cache/flush',
      summary: 'Forgets the cached results, plans and lists of tables',
      needs: 'admin',
      gives: shapes.status,
      answer: () => (engine.flush(), json({ status: 'flushed' })),
    },
    {
      request: 'POST /mcp',
      summary: 'The Model Context Protocol, with no session',
      needs: 'login',
      gives: 'application/json',
      answer: (context) => serveMcp(engine, context),
    },
  ];
  const routes: Route[] = [
    ...endpoints.map((endpoint) => routeOf(engine, endpoint)),
    ...STUDIO_ROUTES,
    ['GET /mcp', () => ({ status: 405, headers: { allow: 'POST' } })],
  ];
  // A Basic challenge would make a browser show its own login box over Studio's.
  const refusal = (error: NirvError): Reply =>
    json(
      { ...failureOf(error), ...(statusOf(error) === 401 && { method: methodOf(engine.config.security) }) },
      statusOf(error),
      statusOf(error) === 401 ? { 'www-authenticate': 'Bearer realm="nirv"' } : {},
    );
  return listenOnHttp(
    { name: 'Admin', routes, refusal, connectLine: ({ href }) => `Studio: ${href}` },
    engine,
    config,
    logger,
  );
}
