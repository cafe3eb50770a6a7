import { once } from 'node:events';
import { loadConfig } from '../../config/load.js';
import { protocolNamed } from '../../config/schema.js';
import { Engine } from '../../engine/engine.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { interruption } from '../interrupt.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';
import { createLogger } from '../with-engine.js';

export async function server(options: CommonOptions): Promise<void> {
  const stopped = once(interruption(), 'abort');
  const config = await loadConfig(options.config);
  if (config.protocol_adapters.length === 0) {
    throw new NirvError(SqlState.configFileError, 'the config has no listener to start', {
      hint: 'Add a [[protocol_adapters]] section.',
    });
  }
  const logger = await createLogger(config, options);
  const engine = await Engine.open(config, { logger });
  const listeners = [];
  try {
    for (const adapter of config.protocol_adapters) {
      const protocol = await protocolNamed(adapter.protocol_type).load();
      listeners.push(await protocol.listen(engine, adapter, logger));
    }
    logger.info({ config: config.file, sources: engine.sources.map(({ name }) => name) }, 'ready');
    await write(listeners.map(({ connectLine }) => `${connectLine}\n`).join(''));
    await stopped;
    logger.info('stopping');
  } finally {
    await Promise.allSettled(listeners.map((listener) => listener.close()));
    await engine.close();
  }
}
