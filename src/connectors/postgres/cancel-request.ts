import { connect, Socket, type NetConnectOpts } from 'node:net';
import type pg from 'pg';

const CANCEL_CODE = 80877102;

/**
 * Asks the server to stop whatever `client` is running. A server closes this connection once it has signalled
 * the session, so when this returns the request cannot hit a later statement. A pooler may close it first and pass
 * the request on later, when it can hit whatever its server connection is running by then.
 */
export function sendCancelRequest(client: pg.Client, signal: AbortSignal): Promise<void> {
  const { processID, secretKey } = client as pg.Client & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  [request.length, CANCEL_CODE, processID, secretKey].forEach((n, index) =>
    request.writeInt32BE(n, index * 4),
  );

  return new Promise((resolve, reject) => {
    const socket = connect({ ...addressOf(client), signal });
    socket.on('error', reject).on('close', () => resolve());
    socket.resume().write(request);
  });
}

/** The host's name may stand for several servers. */
function addressOf({ host, port, connection }: pg.Client): NetConnectOpts {
  if (host.startsWith('/')) return { path: `${host}/.s.PGSQL.${port}` };
  const { stream } = connection;
  return { host: (stream instanceof Socket && stream.remoteAddress) || host, port };
}
