import type { Logger } from 'pino';

const nothing = (): void => undefined;
const levels = {
  trace: nothing,
  debug: nothing,
  info: nothing,
  warn: nothing,
  error: nothing,
  fatal: nothing,
};

/** For an engine that logs nothing, which is spared the time that pino takes to load. */
export const SILENT = { ...levels, child: (): Logger => SILENT } as unknown as Logger;
