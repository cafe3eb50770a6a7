/** The entry point of the engine's thread. Everything in this folder runs there. */
import { workerData } from 'node:worker_threads';
import type { Operation, Reply, ThreadData } from '../messages.js';
import { Connection } from './connection.js';
import { failureOf } from './failures.js';

const { port, bell } = workerData as ThreadData;
const connection = new Connection();

async function answer([operation, ...given]: [Operation, ...unknown[]]): Promise<void> {
  const perform = connection[operation].bind(connection) as (...parameters: unknown[]) => Promise<unknown>;
  const outcome = await perform(...given).then(
    (result) => ({ result }),
    (error: unknown) => ({ failure: failureOf(error) }),
  );
  const { inTransaction, warnings } = connection;
  port.postMessage({ ...outcome, inTransaction, warnings: warnings.splice(0) } satisfies Reply);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

port.on('message', (request: [Operation, ...unknown[]]) => void answer(request));
