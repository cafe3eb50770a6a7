/** What a statement sees of the engine and of its session. */
import type { CallContext } from '../../connectors/contract.js';
import type { Access } from '../../security/access.js';
import type { NirvError } from '../../sql/errors.js';
import { INT4 } from '../../sql/types/sql-type.js';
import type { Trace } from '../activity/activity.js';
import type { Progress, SessionOptions } from '../interface.js';
import type { Statement } from '../parser/statement.js';
import type { BindContext } from '../planner/binder/environment.js';
import type { EngineServices } from '../services.js';
import type { SessionSecurity } from '../session/session-security.js';
import type { Settings } from '../session/settings.js';
import { currentMicros, type Transaction } from '../session/transaction.js';

/** What one statement is given while it is bound, planned and run. It is made from `EngineServices` and `SessionState`. */
export interface StatementContext extends CallContext {
  readonly services: EngineServices;
  readonly binding: Omit<BindContext, 'table'>;
  /** The user's permissions. Absent when everything is allowed. */
  readonly access?: Access;
  readonly trace: Trace;
  readonly protocol?: string;
  /** Whether the session sees its own writes, or temporary tables. */
  readonly isApart: boolean;
  readonly pushdown: boolean;
  readonly onProgress?: (progress: Progress) => void;
}

/** What lasts from one statement of a session to the next. */
export interface SessionState {
  readonly user: string;
  readonly options: SessionOptions;
  readonly security: SessionSecurity;
  readonly settings: Settings;
  readonly transaction: Transaction;
  readonly notice: (message: string, hint?: string) => void;
  /** Whether the session sees data that others do not: its own uncommitted writes, or temporary tables. */
  readonly isApart: () => boolean;
  /** Reports an error that came after a query started to return rows. */
  failed(error: NirvError): void;
}

export type GivenParameters = Pick<StatementContext['binding'], 'parameters' | 'parameterTypes'>;

/** A `notice` function that skips the messages already in `told`. */
export function noticeOnce(state: SessionState, told = new Set<string>()): SessionState['notice'] {
  return (message, hint) => {
    if (!told.has(message)) state.notice(message, hint);
    told.add(message);
  };
}

export function statementContext(
  services: EngineServices,
  state: SessionState,
  statement: Statement,
  signal: AbortSignal,
  parameters: GivenParameters,
): StatementContext {
  const { settings, transaction, user, options, security } = state;
  const { access, trace } = security;
  const visible = services.sources.seenBy(access);
  const statementStart = currentMicros();
  return {
    services,
    access,
    trace,
    protocol: options.client?.peer.protocol,
    isApart: state.isApart(),
    signal,
    pushdown: settings.pushdown,
    notice: noticeOnce(state),
    binding: {
      ...parameters,
      statement,
      limits: services.config.limits,
      user,
      statementStart,
      transactionStart: transaction.status === 'idle' ? statementStart : transaction.start,
      zone: settings.timeZone,
      searchPath: settings.searchPath.filter((entry) =>
        visible.all.some(({ name }) => name === entry.split('.')[0]),
      ),
      functions: (name) => visible.functions(name),
      settings: settings.values,
      setting: (name) => settings.get(name),
      configure(name, value, local) {
        if (!local || transaction.inBlock) transaction.set(name, value, local);
        return local ? (value ?? '') : (settings.get(name) ?? '');
      },
      variable: (name) =>
        name === 'pg_backend_pid()'
          ? { type: INT4, value: options.processId ?? process.pid }
          : options.variable?.(name),
    },
  };
}
