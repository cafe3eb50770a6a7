import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import type { Logger } from 'pino';
import { draftConnector } from '../config/draft-connector.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/resolve.js';
import { protocolNamed } from '../config/schema.js';
import { clearLeftovers, Engine, openHistory, unmatchedRestrictions, type History } from '../engine/index.js';
import type { Draft, Listener, Server } from '../protocol/contract.js';
import { PROTOCOL_REGISTRY } from '../protocol/registry.js';
import { checkListener } from '../protocol/tls.js';
import { asNirvError, present } from '../sql/errors.js';

/** An engine behind its listeners. */
export class Service implements Server {
  state: Server['state'] = 'starting';
  readonly protocols = PROTOCOL_REGISTRY;
  private history?: History;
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
      if (config.history.enabled)
        engine.activity.keepIn((service.history = await openHistory(config.history, logger)));
      for (const adapter of config.protocol_adapters)
        listeners.push(
          await (await protocolNamed(adapter.protocol_type).load()).listen(engine, adapter, logger, service),
        );
    } catch (error) {
      await service.stop(false);
      throw error;
    }
    service.state = 'ready';
    service.warnOfSlips();
    return service;
  }

  get connectLines(): string[] {
    return this.listeners.map(({ connectLine }) => connectLine);
  }

  get frontends(): Server['frontends'] {
    return this.listeners.map(({ port, connectLine }, index) => {
      const { protocol_type, bind_address, tls_config } = present(this.config.protocol_adapters[index]);
      return {
        protocol: protocol_type,
        address: bind_address,
        port,
        tls: tls_config !== undefined,
        connect: connectLine,
      };
    });
  }

  draftConnector(
    name: string,
    section: Readonly<Record<string, unknown>>,
    signal: AbortSignal,
  ): Promise<Draft> {
    return draftConnector(name, section, this.config.baseDirectory, signal);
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
            [next.protocol_adapters, next.logging, next.history],
            [config.protocol_adapters, config.logging, config.history],
          )
        )
          logger.warn('changes to [[protocol_adapters]], [logging] and [history] wait for a restart');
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
    this.state = 'stopping';
    // An admin listener stays to the end, to say that the server is not ready and to show what holds it up.
    const started = Date.now();
    for (const isAdmin of [false, true]) {
      const left = Math.max(0, seconds - (Date.now() - started) / 1000);
      await Promise.allSettled(
        this.listeners
          .filter((_, index) => (this.config.protocol_adapters[index]?.protocol_type === 'Admin') === isAdmin)
          .map((listener) => listener.close(left)),
      );
    }
    await this.turns(() => this.engine.close());
    this.history?.close();
    this.history = undefined;
  }

  private warnOfSlips(): void {
    void unmatchedRestrictions(this.engine).then((slips) => slips.forEach((slip) => this.logger.warn(slip)));
  }
}
