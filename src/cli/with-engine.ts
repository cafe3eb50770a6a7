import type { Logger } from 'pino';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/resolve.js';
import { Engine } from '../engine/engine.js';
import type { CommonOptions } from './options.js';

/** JSON lines on standard error. `-v` never logs less than the config asks for. */
export async function createLogger({ logging }: Config, { verbose }: CommonOptions): Promise<Logger> {
  const { pino, stdTimeFunctions } = await import('pino');
  const level = verbose === true && logging.level !== 'trace' ? 'debug' : logging.level;
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, formatters, timestamp: stdTimeFunctions.isoTime }, process.stderr);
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
