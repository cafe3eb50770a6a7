/** Logins on the drivers' wire. A session token lasts an hour, and the master token renews it. */
import { z } from 'zod';
import { sameBytes } from '../../security/password-hash.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { swapCase } from '../../sql/values/letter-case.js';
import { quoteIdentifier } from '../../sql/writer/quote.js';
import { json, type Exchange, type Reply, type Route } from '../http/exchange.js';
import { audited, logIn } from '../logins.js';
import { IDLE_SESSION_SECONDS, type Desk } from '../results/desk.js';
import { newSecret, type HeldSession } from '../results/held-session.js';
import { DATABASE } from './catalog.js';
import { Parameters } from './parameters.js';
import { checkDatabase, schemaOf } from './statements.js';

const TOKEN_SECONDS = 3600;
const text = z.string().nullish();
const LOGIN = z.object({
  data: z.object({
    LOGIN_NAME: text,
    PASSWORD: text,
    TOKEN: text,
    CLIENT_APP_ID: text,
    SESSION_PARAMETERS: z.record(z.string(), z.unknown()).nullish(),
  }),
});

type TokenKind = 'session' | 'master' | 'any';

/** The drivers act on its number. */
export class TokenError extends NirvError {
  constructor(readonly number: '390111' | '390112') {
    super(
      SqlState.invalidAuthorization,
      number === '390112'
        ? 'Your session has expired. Please login again.'
        : 'Session no longer exists. New login required to access the service.',
    );
  }
}

export const success = (data: unknown, code: string | null = null): Reply =>
  json({ data, code, message: null, success: true });

/** A name as a client gives it outside SQL. */
function nameIn(given: string): string {
  return /^".*"$/s.test(given) ? swapCase(given.slice(1, -1).replaceAll('""', '"')) : given.toLowerCase();
}

export function placeSettings(
  database: string | undefined,
  schema: string | undefined,
): Record<string, string> {
  checkDatabase(database && nameIn(database));
  return schema ? { search_path: quoteIdentifier(nameIn(schema)) } : {};
}

export function schemaName({ session }: HeldSession): string | null {
  const schema = schemaOf(session);
  return schema === undefined ? null : swapCase(schema);
}

export class Sessions {
  private readonly tokens = new WeakMap<
    HeldSession,
    { master: string; readonly given: Map<string, number> }
  >();
  private lastNumber = 0;

  constructor(private readonly desk: Desk) {}

  get routes(): Route[] {
    const end: Route[1] = async (exchange) => (await this.desk.end(this.of(exchange, 'any')), success(null));
    return [
      ['POST /session/v1/login-request', (exchange) => this.logIn(exchange)],
      ['POST /session/token-request', (exchange) => this.renew(exchange)],
      ['POST /session/heartbeat', (exchange) => (this.of(exchange), success(null))],
      ['POST /session', end],
      ['POST /session/logout-request', end],
      // Drivers send these unasked. Nothing is kept.
      ['POST /telemetry/send', () => success('Log Received')],
    ];
  }

  of(exchange: Exchange, kind: TokenKind = 'session'): HeldSession {
    const [, id = '', secret = ''] =
      /^Snowflake Token="([\w-]+)\.([\w-]+)"$/.exec(exchange.header('authorization') ?? '') ?? [];
    const { held, expiry } = audited(this.desk.engine, exchange.peer, () => this.find(id, secret, kind));
    if (kind === 'session' && Date.now() > expiry) throw new TokenError('390112');
    return held;
  }

  private find(id: string, secret: string, kind: TokenKind): { held: HeldSession; expiry: number } {
    const held = this.desk.held(id);
    const tokens = held && this.tokens.get(held);
    const isMaster = tokens !== undefined && sameBytes(Buffer.from(tokens.master), Buffer.from(secret));
    const expiry =
      kind !== 'session' && isMaster ? Infinity : kind === 'master' ? undefined : tokens?.given.get(secret);
    if (!held || expiry === undefined) throw new TokenError('390111');
    return { held, expiry };
  }

  private async logIn(exchange: Exchange): Promise<Reply> {
    const { desk } = this;
    const { data } = await exchange.loginJson(LOGIN);
    const client = await logIn(
      desk.engine,
      { user: data.LOGIN_NAME || undefined, secret: data.TOKEN || data.PASSWORD || undefined },
      exchange.peer,
    );
    const held = desk.hold(
      desk.open(client, placeSettings(exchange.parameter('databaseName'), exchange.parameter('schemaName'))),
    );
    const parameters = Object.assign(Parameters.of(held), { application: data.CLIENT_APP_ID ?? '' });
    try {
      parameters.atLogin(held.session, data.SESSION_PARAMETERS ?? {});
    } catch (error) {
      await desk.end(held);
      throw error;
    }
    this.tokens.set(held, { master: newSecret(), given: new Map() });
    return success({
      ...this.issue(held),
      sessionId: ++this.lastNumber,
      displayUserName: client.identity.user,
      serverVersion: '9.0.0',
      healthCheckInterval: 45,
      parameters: parameters.reported(held.session.timeZone.name),
      sessionInfo: {
        databaseName: DATABASE,
        schemaName: schemaName(held),
        warehouseName: null,
        roleName: null,
      },
    });
  }

  private renew(exchange: Exchange): Reply {
    const { token, masterToken } = this.issue(this.of(exchange, 'master'));
    return success({
      sessionToken: token,
      validityInSecondsST: TOKEN_SECONDS,
      masterToken,
      validityInSecondsMT: IDLE_SESSION_SECONDS,
    });
  }

  /** The token before it stays good, as a request may be on its way with that. */
  private issue(held: HeldSession): {
    token: string;
    masterToken: string;
    validityInSeconds: number;
    masterValidityInSeconds: number;
  } {
    const [{ master, given } = { master: '', given: new Map<string, number>() }, secret] = [
      this.tokens.get(held),
      newSecret(),
    ];
    for (const old of [...given.keys()].slice(0, -1)) given.delete(old);
    given.set(secret, Date.now() + TOKEN_SECONDS * 1000);
    return {
      token: `${held.id}.${secret}`,
      masterToken: `${held.id}.${master}`,
      validityInSeconds: TOKEN_SECONDS,
      masterValidityInSeconds: IDLE_SESSION_SECONDS,
    };
  }
}
