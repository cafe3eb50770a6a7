/** Connects, and does without what the URL only prefers and the other end lacks. */
import pg from 'pg';
import { settlesWithin, unlessAborted } from '../../sql/runtime/deadline.js';
import { forDriver, mayGoUnencrypted, withoutSettings, withoutTls } from './connection-string.js';
import { connectError, noAnswer } from './errors.js';
import { startSession, type ServerFacts } from './session.js';
import type { Source } from './source.js';

const KEEP_ALIVE_MS = 30_000;

/** The sources whose lack of TLS is in the log already. */
const unencrypted = new WeakSet<Source>();

/** The URL to try after this refusal, or the same one if nothing would help. */
function fallback(source: Source, url: string, error: unknown): string {
  if (!(error instanceof Error)) return url;
  if (error instanceof pg.DatabaseError)
    return /unsupported startup parameter/i.test(error.message) ? withoutSettings(url) : url;
  // How pg reports that the server declined TLS. A certificate that fails its check is another error.
  if (error.message !== 'The server does not support SSL connections' || !mayGoUnencrypted(url)) return url;
  if (!unencrypted.has(source))
    source.logger.warn({ source: source.name }, 'the server offers no TLS, so connections are not encrypted');
  unencrypted.add(source);
  return withoutTls(url);
}

export async function logIn(
  source: Source,
  signal: AbortSignal,
): Promise<{ client: pg.Client; facts: ServerFacts }> {
  signal.throwIfAborted();
  const seconds = source.timeouts.connect_timeout;
  const attempt: { client?: pg.Client; isAdmitted?: boolean; isGivenUp?: boolean } = {};

  async function connect(url: string): Promise<{ client: pg.Client; facts: ServerFacts }> {
    const client = (attempt.client = new pg.Client({
      connectionString: forDriver(url),
      fallback_application_name: 'nirv',
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
    }));
    // Whatever is waiting on the client gets the same error.
    client.on('error', () => undefined);
    try {
      await client.connect();
    } catch (error) {
      client.connection.stream.destroy();
      const next = attempt.isGivenUp ? url : fallback(source, url, error);
      if (next === url) throw error;
      return connect(next);
    }
    attempt.isAdmitted = true;
    const facts = await startSession(client, source);
    if (client.connection.stream.destroyed) throw new Error('the server closed the connection');
    return { client, facts };
  }

  try {
    const login = connect(source.url);
    if (await unlessAborted(settlesWithin(login, seconds), signal)) return await login;
    throw attempt.isAdmitted ? noAnswer(source, seconds) : new Error(`no answer within ${seconds} s`);
  } catch (error) {
    const { client } = attempt;
    attempt.isGivenUp = true;
    client?.connection.stream.destroy();
    signal.throwIfAborted();
    throw connectError(source, client && `${client.host}:${client.port}`, error);
  }
}
