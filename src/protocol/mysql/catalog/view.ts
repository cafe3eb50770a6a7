import type { TLSSocket } from 'node:tls';
import { view as anyView, type Database, type View as AnyView } from '../../catalog/view.js';
import type { Login } from '../handshake.js';
import type { Server } from '../server.js';
import type { Variables } from '../variables.js';

/** What the views know of the client that reads them. */
export interface Viewer {
  readonly server: Server;
  readonly login: Login;
  readonly secure: TLSSocket | undefined;
  readonly variables: Variables;
  readonly catalog: {
    databases(names: readonly string[] | undefined, signal: AbortSignal): Promise<Database[]>;
  };
}

export type { Database, Row } from '../../catalog/view.js';
export type View = AnyView<Viewer>;
export const view = anyView<Viewer>;
