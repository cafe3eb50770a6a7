import type { Logger } from 'pino';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/resolve.js';
import { Engine, type Client } from '../engine/index.js';
import { methodOf } from '../security/settings.js';
import { didYouMean, NirvError, SqlState } from '../sql/errors.js';
import type { CommonOptions } from './options.js';

/** JSON lines on standard error. `-v` never logs less than the config asks for. */
export async function createLogger({ logging }: Config, { verbose }: CommonOptions): Promise<Logger> {
  const { pino, stdTimeFunctions } = await import('pino');
  const level = verbose === true && logging.level !== 'trace' ? 'debug' : logging.level;
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, formatters, timestamp: stdTimeFunctions.isoTime }, process.stderr);
}

/** Whoever can read the config needs no password to act as one of its users. */
export function localClient(
  { config: { security } }: Engine,
  user: string | undefined,
  protocol: string,
): Client | undefined {
  if (user === undefined) return undefined;
  if (!Object.hasOwn(security.users, user))
    throw new NirvError(SqlState.invalidAuthorization, `the config has no user "${user}"`, {
      hint: didYouMean(user, Object.keys(security.users)),
    });
  return {
    identity: { user, method: methodOf(security), groups: [] },
    peer: { protocol, address: 'local', isEncrypted: false },
  };
}

/** The engine of a command that runs once, which logs only under `-v`. */
export async function withEngine(
  options: CommonOptions,
  use: (engine: Engine) => Promise<void>,
): Promise<void> {
  const config = await loadConfig(options.config);
  const logger = options.verbose ? await createLogger(config, options) : undefined;
  logger?.debug({ file: config.file }, 'config loaded');
  const engine = await Engine.open(config, { logger });
  try {
    await use(engine);
  } finally {
    await engine.close();
  }
}
