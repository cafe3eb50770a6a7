/** Loaded into the server, it answers with the megabytes of objects and buffers that survive a collection. */
import { setTimeout as sleep } from 'node:timers/promises';

process.on('message', async () => {
  // Buffers are freed after the collection that finds them.
  for (let turn = 0; turn < 3; turn++) await sleep(100, globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  process.send(Math.round((heapUsed + arrayBuffers) / 1e6));
});
