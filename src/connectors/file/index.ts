import { resolve } from 'node:path';
import type { ConnectorType } from '../contract.js';
import { FileConnector } from './file-connector.js';
import { fileParameters, type FileParameters } from './options.js';
import { realDirectory } from './storage/local-storage.js';

export const connectorType: ConnectorType<FileParameters> = {
  parameters: fileParameters,
  directories: ({ parameters }, base) => [realDirectory(resolve(base, parameters.base_path))],
  writes: true,
  create: (config, host) => new FileConnector(config, host),
};
