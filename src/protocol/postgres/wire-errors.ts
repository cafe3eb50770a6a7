import { NirvError, SqlState } from '../../sql/errors.js';

/** The SQLSTATE codes that only this protocol raises. */
export const WireState = {
  invalidBinaryRepresentation: '22P03',
} as const;

/** The client's bytes cannot be followed any further, so its connection closes. */
export class ProtocolViolation extends NirvError {
  constructor(message: string, hint?: string) {
    super(SqlState.protocolViolation, message, { hint });
  }
}

/** A table changed under a prepared statement. */
export class StaleStatement extends NirvError {
  /** JDBC and asyncpg prepare the statement again when an error names this routine of PostgreSQL's. */
  readonly routine = 'RevalidateCachedQuery';

  constructor() {
    super(SqlState.featureNotSupported, 'cached plan must not change result type', {
      hint: 'A table has changed since the statement was prepared. Prepare it again.',
    });
  }
}
