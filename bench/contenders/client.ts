import pg from 'pg';
import { Capped } from '../measure.js';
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
}

const QUERY_CANCELED = '57014';

/** One connection by PostgreSQL's protocol. */
export async function connect(stage: Stage, name: string, url: string): Promise<Peer> {
  const client = new pg.Client({ connectionString: url, types: { getTypeParser: () => String } });
  await client.connect();
  stage.defer(() => client.end());
  return {
    name,
    query: (text) =>
      client.query({ text, rowMode: 'array' }).then(
        (results) => [results].flat().at(-1).rows,
        (error) => Promise.reject(error.code === QUERY_CANCELED ? new Capped() : error),
      ),
  };
}

export const asking = (peer: Peer, sql: string, check: (rows: Rows) => void) => ({
  name: peer.name,
  pid: peer.pid,
  run: () => peer.query(sql),
  check,
});
