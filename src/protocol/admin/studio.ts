/** Serves the page that the build has made from studio/. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PACKAGE_DIRECTORY } from '../../sql/runtime/package.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { Route } from '../http/exchange.js';

const FILES = {
  'GET /': ['index.html', 'text/html'],
  'GET /studio.js': ['studio.js', 'text/javascript'],
  'GET /studio.css': ['studio.css', 'text/css'],
} as const;
/** The editor writes style elements of its own. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export const STUDIO_ROUTES = Object.entries(FILES).map(([request, [name, type]]): Route => [
  request as keyof typeof FILES,
  async () => ({
    headers: { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': POLICY },
    body: await readFile(join(PACKAGE_DIRECTORY, 'dist', 'studio', name)).catch(() =>
      Promise.reject(
        new NirvError(SqlState.invalidCursorName, 'Studio has not been built', {
          hint: 'Run npm run build.',
        }),
      ),
    ),
  }),
]);
