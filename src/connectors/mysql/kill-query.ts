/**
 * Stopping a statement from a second connection. Behind a load balancer that one may reach another server,
 * where the same connection id is somebody else's, so it first looks for the very connection.
 */
import { isDeepStrictEqual } from 'node:util';
import { isConnectionFailure } from './errors.js';

/** A connection as its own server lists it. */
export interface Listing {
  readonly id: number;
  readonly server: string;
  /** The user, and the address and port that the server sees. */
  readonly client: string;
}

interface Asker {
  query(
    sql: string,
    values?: readonly string[],
  ): Promise<{ readonly rows: readonly (readonly (string | null)[])[] }>;
}

const SERVER =
  "SHA2(CONCAT_WS(' ', @@hostname, @@port, @@socket, @@server_id /*!80000 , @@server_uuid */), 256)";

async function lookUp(link: Asker, id: number, condition: string): Promise<Listing | undefined> {
  const { rows } = await link.query(
    `SELECT ${SERVER}, CONCAT(USER, ' ', HOST) FROM information_schema.PROCESSLIST
     WHERE ID = ${id} AND ${condition} LIMIT 1`,
  );
  const [server, client] = rows[0] ?? [];
  return server && client ? { id, server, client } : undefined;
}

/**
 * `id` is the one that the link was given at login. Undefined when the server lists no connections, or when a
 * proxy gives ids of its own: such a proxy may lend the server's connection to another client.
 */
export function ownListing(link: Asker, id: number): Promise<Listing | undefined> {
  return lookUp(link, id, 'ID = CONNECTION_ID()').catch((error: unknown) => {
    if (isConnectionFailure(error)) throw error;
    return undefined;
  });
}

/** False, with nothing done, when `killer` is on a server that does not have that connection. */
export async function killQuery(killer: Asker, target: Listing): Promise<boolean> {
  if (!isDeepStrictEqual(await lookUp(killer, target.id, 'TRUE'), target)) return false;
  // A proxy could send this statement to another server than the one before. No connection has the id 0.
  await killer.query(`KILL QUERY IF(${SERVER} = ?, ${target.id}, 0)`, [target.server]);
  return true;
}
