/** The engine is asynchronous, so it runs in a worker while the calling thread sleeps. */
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { workerScript } from '../../sql/runtime/own-program.js';
import type { Failure, Operation, Operations, Reply } from './messages.js';
import { SqliteError } from './sqlite-error.js';

/** A sleeping thread hears no `exit` event. So a thread that does nothing else starts the worker and reports its end. */
const WATCHER = `
  const { Worker, workerData: { source, port, obituaries, bell } } = require('node:worker_threads');
  const ring = () => { Atomics.add(bell, 0, 1); Atomics.notify(bell, 0); };
  const report = (reason) => { obituaries.postMessage(String(reason?.message ?? reason)); ring(); };
  ring();
  try {
    new Worker(source, { eval: true, workerData: { port, bell }, transferList: [port] })
      .on('error', report)
      .on('exit', (code) => report('exit code ' + code));
  } catch (error) {
    report(error);
  }`;

/** Nobody watches the watcher, so it has this long to ring for the first time. */
const START_MS = 60_000;

const running = new Set<EngineThread>();

function closeAll(): void {
  for (const thread of running) thread.close();
}

export class EngineThread {
  inTransaction = false;
  private readonly bell = new Int32Array(new SharedArrayBuffer(4));
  private readonly requests = new MessageChannel();
  private readonly obituaries = new MessageChannel();
  private readonly watcher: Worker;
  private causeOfDeath?: string;

  /** Whether no source can be written to. */
  readonly readonly: boolean;

  constructor(file: string, refusesWrites: boolean) {
    const [port, obituaries] = [this.requests.port2, this.obituaries.port2];
    this.watcher = new Worker(WATCHER, {
      eval: true,
      execArgv: [],
      workerData: { source: workerScript('library/sqlite/worker/main'), port, obituaries, bell: this.bell },
      transferList: [port, obituaries],
    });
    this.watcher.on('error', () => undefined).unref();
    if (running.size === 0) process.on('exit', closeAll);
    running.add(this);
    try {
      if (Atomics.wait(this.bell, 0, 0, START_MS) === 'timed-out') this.causeOfDeath = 'it did not start';
      this.readonly = this.call('open', file, refusesWrites).readonly;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  call<O extends Operation>(operation: O, ...argument: Parameters<Operations[O]>): ReturnType<Operations[O]> {
    this.requests.port1.postMessage([operation, ...argument]);
    const reply = this.awaitReply();
    this.inTransaction = reply.inTransaction;
    for (const warning of reply.warnings) process.emitWarning(warning, 'NirvWarning');
    if ('failure' in reply) throw errorOf(reply.failure);
    return reply.result as ReturnType<Operations[O]>;
  }

  /** Returns once every connection is closed and every temporary file removed. */
  close(): void {
    if (!running.delete(this)) return;
    if (running.size === 0) process.off('exit', closeAll);
    try {
      this.call('close');
    } catch (error) {
      if (this.causeOfDeath === undefined) throw error;
    } finally {
      void this.watcher.terminate();
    }
  }

  private awaitReply(): Reply {
    for (;;) {
      const rings = Atomics.load(this.bell, 0);
      const received = receiveMessageOnPort(this.requests.port1);
      if (received) return received.message as Reply;
      this.causeOfDeath ??= receiveMessageOnPort(this.obituaries.port1)?.message as string | undefined;
      if (this.causeOfDeath !== undefined)
        throw new SqliteError(`the thread that runs nirv has ended: ${this.causeOfDeath}`, 'SQLITE_INTERNAL');
      Atomics.wait(this.bell, 0, rings);
    }
  }
}

function errorOf({ code, message, hint }: Failure): Error {
  if (code === 'RangeError') return new RangeError(message);
  return Object.assign(new SqliteError(message, code), hint === undefined ? {} : { hint });
}
