import { z } from 'zod';
import type { ConnectorType } from '../contract.js';
import { loadPlugin } from './load-plugin.js';
import { PluginConnector } from './plugin-connector.js';

/** Every other key is the plug-in's own. */
const customParameters = z.looseObject({ module: z.string().trim().min(1) });

export const connectorType: ConnectorType<z.output<typeof customParameters>> = {
  parameters: customParameters,
  create({ parameters: { module, ...parameters } }, { name, baseDirectory }) {
    const settings = { name, parameters, baseDirectory };
    return new PluginConnector(name, async () => {
      const plugin = await loadPlugin(module, settings);
      return () => plugin(settings);
    });
  },
};
