import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ConnectorType } from '../contract.js';
import { FileConnector } from './file-connector.js';
import { fileParameters, type FileParameters } from './options.js';

export const connectorType: ConnectorType<FileParameters> = {
  parameters: fileParameters,
  directories({ parameters }, baseDirectory) {
    const path = resolve(baseDirectory, parameters.base_path);
    return [existsSync(path) ? realpathSync(path) : path];
  },
  writes: true,
  create: (config, host) => new FileConnector(config, host),
};
