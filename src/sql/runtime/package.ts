import { createRequire } from 'node:module';
import { dirname } from 'node:path';

// By its name, the package is found from the source, from dist and from the bundle alike.
const require = createRequire(import.meta.url);

export const PACKAGE_DIRECTORY = dirname(require.resolve('nirv/package.json'));
export const { version: VERSION } = require('nirv/package.json') as { version: string };
