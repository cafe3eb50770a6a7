/**
 * SQLite runs in a child process. better-sqlite3 blocks its thread and has no way to interrupt a statement,
 * and a worker thread cannot be ended while it is in native code; a process can.
 */
import { fork, type ChildProcess } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { NirvError, SqlState } from '../../sql/errors.js';
import { ownProgram } from '../../sql/runtime/own-program.js';
import { settlesWithin } from '../../sql/runtime/deadline.js';
import type { Operation, Operations, Reply, SqliteSource } from './messages.js';

/** A request that is about to be answered is not worth losing the process for. */
const GRACE_SECONDS = 0.1;

function startReader(): ChildProcess {
  const { file, needsLoader } = ownProgram('connectors/sqlite/reader/main');
  const execArgv = needsLoader ? ['--import', pathToFileURL(createRequire(file).resolve('tsx')).href] : [];
  return fork(fileURLToPath(file), {
    execArgv,
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
}

export class ReaderProcess {
  private readonly child = startReader();
  private readonly exited: Promise<void>;
  private dead = false;
  private answer?: (reply: Reply) => void;
  private request: Promise<unknown> = Promise.resolve();

  constructor(private readonly source: SqliteSource) {
    this.exited = new Promise((resolve) => {
      const end = (reason: string): void => {
        this.abandon(reason);
        resolve();
      };
      this.child.on('exit', (code, signal) => end(signal ?? `exit code ${code ?? 0}`));
      this.child.on('error', (error) => end(error.message));
    });
    this.child.on('message', (reply: Reply) => this.answer?.(reply));
    // A process that could not be started has no channel, and reports that as an error event.
    if (this.child.connected) this.child.send(source);
  }

  get alive(): boolean {
    return !this.dead;
  }

  call<O extends Operation>(
    operation: O,
    ...parameters: Parameters<Operations[O]>
  ): Promise<ReturnType<Operations[O]>> {
    const request = new Promise<ReturnType<Operations[O]>>((resolve, reject) => {
      if (this.dead) throw readerLost(this.source);
      if (this.answer) throw new NirvError(SqlState.internalError, 'internal error: the reader is busy');
      if (this.child.connected) this.child.send({ operation, parameters });
      this.holdOpen(true);
      this.answer = (reply) => {
        this.answer = undefined;
        this.holdOpen(this.dead);
        if ('failure' in reply)
          reject(new NirvError(reply.failure.code, reply.failure.message, reply.failure));
        else resolve(reply.result as ReturnType<Operations[O]>);
      };
    });
    // A request made ahead of need may fail with nobody waiting for it.
    this.request = request.catch(() => undefined);
    return request;
  }

  /** Afterwards the process is either idle or dead. */
  async interrupt(): Promise<void> {
    if (this.answer && !(await settlesWithin(this.request, GRACE_SECONDS))) await this.kill();
  }

  /** SQLite undoes any write that it had not committed. */
  kill(): Promise<void> {
    this.holdOpen(true);
    this.abandon('it was stopped');
    return this.exited;
  }

  private abandon(reason: string): void {
    if (this.dead) return;
    this.dead = true;
    this.child.kill('SIGKILL');
    this.answer?.({ failure: readerLost(this.source, reason) });
  }

  /** An idle reader must not keep nirv's own process alive. */
  private holdOpen(hold: boolean): void {
    for (const handle of [this.child, this.child.channel]) handle?.[hold ? 'ref' : 'unref']();
  }
}

export function readerLost({ name }: SqliteSource, reason?: string): NirvError {
  const message = `the process that reads source "${name}" has ended${reason ? `: ${reason}` : ''}`;
  return new NirvError(SqlState.connectionFailure, message, { hint: 'Run the query again.' });
}
