import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import type { Logger } from 'pino';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/resolve.js';
import { protocolNamed } from '../config/schema.js';
import { unmatchedRestrictions } from '../engine/catalog/unmatched-restrictions.js';
import { Engine } from '../engine/engine.js';
import { clearLeftovers } from '../engine/executor/leftovers.js';
import type { Listener } from '../protocol/contract.js';
import { checkListener } from '../protocol/tls.js';
import { asNirvError } from '../sql/errors.js';

/** An engine behind its listeners. */
export class Service {
  private readonly listeners: Listener[] = [];
  private readonly turns = pLimit(1);

  private constructor(
    readonly engine: Engine,
    /** As it was at the start, which is what the listeners go by. */
    private readonly config: Config,
    private readonly logger: Logger,
  ) {}

  static async start(config: Config, logger: Logger): Promise<Service> {
    const service = new Service(await Engine.open(config, { logger }), config, logger);
    const { engine, listeners } = service;
    try {
      await clearLeftovers(config.dispatcher.temp_directory);
      engine.gate.audit?.write('start');
      for (const adapter of config.protocol_adapters)
        listeners.push(
          await (await protocolNamed(adapter.protocol_type).load()).listen(engine, adapter, logger),
        );
    } catch (error) {
      await service.stop(false);
      throw error;
    }
    service.warnOfSlips();
    return service;
  }

  get connectLines(): string[] {
    return this.listeners.map(({ connectLine }) => connectLine);
  }

  /** Reads the config again. If this throws, nothing has changed. */
  reload(): Promise<void> {
    return this.turns(async () => {
      const { engine, config, logger } = this;
      try {
        const next = await loadConfig(config.file);
        const certificates = await Promise.all(
          config.protocol_adapters.map((adapter) => checkListener(adapter, next.security)),
        );
        await engine.reload(next);
        for (const [index, tls] of certificates.entries()) if (tls) this.listeners[index]?.useTls(tls);
        if (
          !isDeepStrictEqual(
            [next.protocol_adapters, next.logging],
            [config.protocol_adapters, config.logging],
          )
        )
          logger.warn('changes to [[protocol_adapters]] and [logging] wait for a restart');
        logger.info({ sources: Object.keys(next.connectors) }, 'reloaded');
        this.warnOfSlips();
      } catch (error) {
        const { code, message, detail, hint } = asNirvError(error);
        logger.error({ code, detail, hint }, `the old config stays: ${message}`);
        throw error;
      }
    });
  }

  /** To drain is to let statements and transactions finish first, for up to `shutdown_timeout`. */
  async stop(drains: boolean): Promise<void> {
    const seconds = drains ? this.engine.config.dispatcher.shutdown_timeout : 0;
    await Promise.allSettled(this.listeners.map((listener) => listener.close(seconds)));
    await this.turns(() => this.engine.close());
  }

  private warnOfSlips(): void {
    void unmatchedRestrictions(this.engine).then((slips) => slips.forEach((slip) => this.logger.warn(slip)));
  }
}
