import pg from 'pg';
import type { Stage } from '../stage.js';

export type Rows = (string | null)[][];

/** Something that answers SQL. */
export interface Peer {
  readonly name: string;
  readonly pid?: number;
  /** Values are text, or null. */
  query(sql: string): Promise<Rows>;
}

/** Where the tables are: every contender calls them `postgres.x`, `mariadb.x` and `files.x`. */
export interface Places {
  readonly postgres?: string;
  readonly mariadb?: string;
  /** A directory. */
  readonly files?: string;
  /** Lets nirv write to PostgreSQL. */
  readonly writable?: boolean;
}

/** One connection by PostgreSQL's protocol. */
export async function connect(stage: Stage, name: string, url: string): Promise<Peer> {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => String } });
  await client.connect();
  stage.defer(() => client.end());
  return {
    name,
    query: async (text) => [await client.query({ text, rowMode: 'array' })].flat().at(-1).rows,
  };
}

export const asking = (peer: Peer, sql: string, check: (rows: Rows) => void) => ({
  name: peer.name,
  pid: peer.pid,
  run: () => peer.query(sql),
  check,
});
