/** The routes about connectors: those that are configured, and those that could be. */
import { z } from 'zod';
import * as shapes from './shapes.js';
import { CONNECTOR_REGISTRY } from '../../connectors/registry.js';
import type { Engine } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState } from '../../sql/errors.js';
import { databasesOf } from '../catalog/databases.js';
import type { Server } from '../contract.js';
import { json } from '../http/exchange.js';
import { withHint } from '../results/statements.js';
import { columnFacts } from '../results/text-rows.js';
import type { Context, Endpoint } from './endpoint.js';

const [HEALTH_MS, DRAFT_MS] = [5000, 20_000];

async function registry({ protocols }: Server): Promise<z.input<typeof shapes.registry>> {
  const connectors = CONNECTOR_REGISTRY.map(async (entry) => {
    const { parameters, tables, connectionString, writes } = (await entry.load()).connectorType;
    const keys = {
      ...(connectionString && { connection_string: connectionString }),
      ...(writes && { writable: z.boolean().default(false) }),
      parameters,
      ...(tables && { tables: tables.optional() }),
    };
    return {
      type: entry.name,
      words: [...entry.words],
      schema: z.toJSONSchema(z.object(keys), { io: 'input', unrepresentable: 'any' }),
    };
  });
  return {
    connectors: await Promise.all(connectors),
    protocols: protocols.map(({ name, defaultPort }) => ({ type: name, default_port: defaultPort })),
  };
}

async function health(
  engine: Engine,
  name: string,
): Promise<{ up: boolean; answer: string; milliseconds: number }> {
  const [started, signal] = [performance.now(), AbortSignal.timeout(HEALTH_MS)];
  const outcome = await engine.checkSource(name, { signal }).then(
    (answer) => ({ up: true, answer }),
    (error: unknown) => ({
      up: false,
      answer: signal.aborted ? `no answer within ${HEALTH_MS / 1000} s` : asNirvError(error).message,
    }),
  );
  return { ...outcome, milliseconds: Math.round(performance.now() - started) };
}

/** An error may name a source's address, so only an admin sees more than names. */
function connectors(
  engine: Engine,
  { client, isAdmin, exchange }: Context,
): Promise<z.input<typeof shapes.connectors>> {
  const access = engine.gate.accessOf(client.identity);
  const all = engine.load().sources.filter(({ name }) => access?.connects(name) ?? true);
  return Promise.all(
    all.map(async ({ name, type, writable, pool, replicas }) => {
      if (!isAdmin) return { name, type, writable };
      return {
        name,
        type,
        writable,
        pool,
        replicas: replicas?.map(({ label, isUp, running }) => ({ label, up: isUp, running })),
        health: exchange.parameter('health') === 'false' ? undefined : await health(engine, name),
      };
    }),
  );
}

async function tables(
  engine: Engine,
  { client, exchange, segment }: Context,
): Promise<z.input<typeof shapes.tables>> {
  const notices: string[] = [];
  const session = engine.session({ client, onNotice: (notice) => notices.push(withHint(notice)) });
  try {
    if (!session.sources.some(({ name }) => name === segment))
      throw new NirvError(
        SqlState.invalidCursorName,
        `source "${segment}" does not exist, or your roles do not allow it`,
      );
    const others = session.sources.map(({ name }) => name).filter((name) => name !== segment);
    const databases = await databasesOf(engine, session, undefined, exchange.signal, others);
    return {
      notices,
      tables: databases.flatMap(({ name: schema, tables: all }) =>
        all.map(({ name, estimatedRows, columns }) => ({
          schema,
          name,
          estimated_rows: estimatedRows,
          columns: columns.map(columnFacts),
        })),
      ),
    };
  } finally {
    await session.close();
  }
}

export function connectorEndpoints(engine: Engine, server: Server): Endpoint[] {
  return [
    {
      request: 'GET /admin/engine-registry',
      summary: 'The types of connector, each with the schema of its config, and the protocols',
      needs: 'login',
      gives: shapes.registry,
      answer: async () => json(await registry(server)),
    },
    {
      request: 'GET /admin/connectors',
      summary: 'The connectors. An admin also gets their health, pools and replicas',
      needs: 'login',
      parameters: { health: '"false" contacts no source' },
      gives: shapes.connectors,
      answer: async (context) => json(await connectors(engine, context)),
    },
    {
      request: 'GET /admin/connectors/{name}/tables',
      summary: "A connector's tables and their columns",
      needs: 'login',
      gives: shapes.tables,
      answer: async (context) => json(await tables(engine, context)),
    },
    {
      request: 'POST /admin/connectors/test',
      summary: 'Tries the config of a new connector, and gives its TOML. It adds nothing',
      needs: 'admin',
      body: shapes.draftRequest,
      gives: shapes.draft,
      async answer({ exchange }) {
        const { name, config } = await exchange.json(shapes.draftRequest);
        const { isUp, ...draft } = await server.draftConnector(name, config, AbortSignal.timeout(DRAFT_MS));
        return json({ up: isUp, ...draft });
      },
    },
  ];
}
