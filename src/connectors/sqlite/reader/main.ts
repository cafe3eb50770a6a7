/** The entry point of a reader process. Everything in this folder runs there, and may block. */
import { Worker } from 'node:worker_threads';
import type { Reply, Request, SqliteSource } from '../messages.js';
import { failureOf } from './errors.js';
import { takeThrown } from './functions.js';
import { Reader } from './reader.js';

/** If nirv is killed in the middle of a long statement, only another thread here can notice. */
const WATCH_PARENT = `
  setInterval(() => {
    try {
      if (process.ppid === ${process.ppid} && process.kill(process.ppid, 0)) return;
    } catch {}
    process.kill(process.pid, 'SIGKILL');
  }, 500);`;

// A terminal or a service manager signals the whole group. What becomes of running queries is nirv's to decide.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);

process.once('message', (source: SqliteSource) => {
  const reader = new Reader(source);
  const answer = ({ operation, parameters }: Request): Reply => {
    try {
      const perform = reader[operation].bind(reader) as (...given: unknown[]) => unknown;
      return { result: perform(...parameters) };
    } catch (error) {
      return { failure: failureOf(takeThrown() ?? error, source) };
    }
  };
  // With a callback, a reply that finds nirv gone is not an uncaught error.
  process.on('message', (request: Request) => process.send?.(answer(request), () => undefined));
});

new Worker(WATCH_PARENT, { eval: true, execArgv: [] }).unref();
