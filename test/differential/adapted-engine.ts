import { resolveConfig } from '../../src/config/resolve.js';
import { CONNECTOR_REGISTRY } from '../../src/connectors/registry.js';
import { Engine } from '../../src/engine/engine.js';

/** An engine whose connectors each pass through `adapt(connector, name)`, which changes them in place. */
export async function openAdaptedEngine(connectors, adapt) {
  const registry = CONNECTOR_REGISTRY.map((entry) => ({
    ...entry,
    async load() {
      const { connectorType } = await entry.load();
      const create = (config, host) => {
        const connector = connectorType.create(config, host);
        adapt(connector, host.name);
        return connector;
      };
      return { connectorType: { ...connectorType, create } };
    },
  }));
  const config = await resolveConfig({ connectors, dispatcher: { default_timeout: 30 } }, process.cwd());
  return Engine.open(config, { registry });
}
