import { once } from 'node:events';
import { loadConfig } from '../../config/load.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { interruption, receivedSignal } from '../interrupt.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';
import { Service } from '../service.js';
import { createLogger } from '../with-engine.js';

export async function server(options: CommonOptions): Promise<void> {
  const stopped = once(interruption(), 'abort');
  const config = await loadConfig(options.config);
  if (config.protocol_adapters.length === 0)
    throw new NirvError(SqlState.configFileError, 'the config has no listener to start', {
      hint: 'Add a [[protocol_adapters]] section.',
    });
  const logger = await createLogger(config, options);
  const service = await Service.start(config, logger);
  // A config that is refused has been logged.
  process.on('SIGHUP', () => void service.reload().catch(() => undefined));
  try {
    logger.info({ config: config.file, sources: Object.keys(config.connectors) }, 'ready');
    await write(service.connectLines.map((line) => `${line}\n`).join(''));
    await stopped;
    logger.info('stopping');
  } finally {
    await service.stop(receivedSignal() === 'SIGTERM');
  }
}
