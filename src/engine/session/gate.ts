/**
 * The entry to the security layer for protocols and sessions: logins, permissions and the audit log. Each config has
 * one.
 */
import type { Logger } from 'pino';
import { accessOf, type Access } from '../../security/access.js';
import { AuditLog } from '../../security/audit-log.js';
import type { Authenticator, Claim } from '../../security/authenticator.js';
import type { Identity, Peer, SecuritySettings } from '../../security/settings.js';
import type { Throttle } from '../../security/throttle.js';
import { asNirvError } from '../../sql/errors.js';
import type { StatementRecord } from '../activity/activity.js';
import type { Client } from '../interface.js';
import { withoutLiterals } from '../parser/literals.js';

const LONGEST_NAME = 256;

function who({ protocol, address, isEncrypted }: Peer, user: string | undefined): object {
  return { user: user?.slice(0, LONGEST_NAME), protocol, address, tls: isEncrypted };
}

export class Gate {
  private readonly accesses = new WeakMap<Identity, Access | undefined>();
  private log?: AuditLog;
  private loading?: Promise<Authenticator>;

  constructor(
    readonly settings: SecuritySettings,
    private readonly throttle: Throttle,
    private readonly logger: Logger,
  ) {}

  /**
   * The audit log. It is opened on first use, because someone who only runs a CLI command may have no right to the
   * file.
   */
  get audit(): AuditLog | undefined {
    const { enabled, log_file } = this.settings.audit_logging;
    return enabled && log_file !== undefined ? (this.log ??= new AuditLog(log_file, this.logger)) : undefined;
  }

  authenticator(): Promise<Authenticator> {
    return (this.loading ??= import('../../security/authenticator.js').then(
      ({ Authenticator }) => new Authenticator(this.settings, this.throttle, this.logger),
    ));
  }

  async logIn(claim: Claim, peer: Peer): Promise<Client> {
    this.audit?.checkWritable();
    const identity = await (await this.authenticator()).identify(claim, peer);
    this.accessOf(identity);
    return { identity, peer };
  }

  accessOf(identity: Identity): Access | undefined {
    if (!this.accesses.has(identity)) this.accesses.set(identity, accessOf(identity, this.settings));
    return this.accesses.get(identity);
  }

  noteRefusal(peer: Peer, user: string | undefined, error: unknown): void {
    const { code, message } = asNirvError(error);
    this.audit?.write('refusal', { ...who(peer, user), code, reason: message.slice(0, 2 * LONGEST_NAME) });
  }

  noteSession(event: 'connect' | 'disconnect', session: number, { identity, peer }: Client): void {
    this.audit?.write(event, { session, ...who(peer, identity.user), method: identity.method });
  }

  /** An error's message may quote data, so only its code is kept. */
  noteStatement({ session, client, sql, dialect, trace, rows, milliseconds, error }: StatementRecord): void {
    if (!client) return;
    this.audit?.write('statement', {
      session,
      ...who(client.peer, client.identity.user),
      sql: this.settings.audit_logging.log_literals ? sql : withoutLiterals(sql, dialect),
      sources: [...trace.sources],
      tables: [...trace.tables],
      outcome: !error ? 'ok' : /^(28|42501)/.test(error.code) ? 'denied' : 'error',
      code: error?.code,
      rows,
      milliseconds: Math.round(milliseconds ?? 0),
    });
  }

  close(): void {
    this.log?.close();
  }
}
