import pg from 'pg';

/** CommandComplete and then ReadyForQuery, with which the server ends a COPY. */
const ENDING = /COPY (\d+)\0Z\0\0\0.I$/;
const READY = Buffer.from('Z\0\0\0\x05I', 'latin1');
const TAIL_BYTES = 256;

/** The floor for reading from PostgreSQL: a binary COPY whose bytes leave the socket and are not even parsed. */
export async function openDiscardedCopy(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  const socket = client.connection.stream.removeAllListeners('data');

  /** Gives the number of rows that the server says it sent. */
  const run = (select: string) =>
    new Promise<number>((resolve, reject) => {
      let previous: Buffer = Buffer.alloc(0);
      client.once('error', reject);
      socket.on('data', (chunk: Buffer) => {
        const tail = chunk.length >= TAIL_BYTES ? chunk : Buffer.concat([previous, chunk]);
        previous = tail;
        if (tail.at(-1) !== READY.at(-1) || !tail.subarray(-READY.length).equals(READY)) return;
        socket.removeAllListeners('data');
        client.off('error', reject);
        const text = tail.subarray(-TAIL_BYTES).toString('latin1');
        const rows = ENDING.exec(text)?.[1];
        if (rows === undefined) reject(new Error(`COPY failed: ${text}`));
        else resolve(Number(rows));
      });
      client.connection.query(`copy (${select}) to stdout (format binary)`);
    });

  return { run, close: () => client.end() };
}
