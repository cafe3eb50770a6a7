import { NirvError, SqlState } from '../sql/errors.js';

/** Under `npm start` one Ctrl-C arrives twice: from the terminal, and again from npm. */
const ECHO_MS = 1000;

const controller = new AbortController();
let received: NodeJS.Signals | undefined;

/** Aborts on SIGINT or SIGTERM, so that the command can clean up. A later signal ends the process at once. */
export function interruption(): AbortSignal {
  const interrupt = (name: NodeJS.Signals): void => {
    received ??= name;
    controller.abort(new NirvError(SqlState.queryCanceled, 'canceling statement due to user request'));
    setTimeout(() => process.off('SIGINT', interrupt).off('SIGTERM', interrupt), ECHO_MS).unref();
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return controller.signal;
}

export function receivedSignal(): NodeJS.Signals | undefined {
  return received;
}
