/** A connection's first messages, up to the one that says what it is for. */
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { parseBoolean } from '../../sql/types/kinds/bool.js';
import type { ClientSocket } from '../client-socket.js';
import type { SocketWriter } from '../socket-writer.js';
import { ENCRYPTION_ACCEPTED, ENCRYPTION_DECLINED, negotiateProtocolVersion } from './backend-messages.js';
import type { FieldReader } from './field-reader.js';
import { MAX_SHORT_MESSAGE_BYTES, messageFields, readBody, readHeader } from './frontend-messages.js';
import { settingsOfOptions } from './startup-options.js';
import { ProtocolViolation } from './wire-errors.js';

export const DATABASE = 'nirv';

const VERSION_3_0 = 3 << 16;
const CANCEL_REQUEST = 80877102;
const SSL_REQUEST = 80877103;
const GSS_REQUEST = 80877104;
const TLS_HANDSHAKE = 0x16;
const PROTOCOL_OPTION = '_pq_.';

/** What a client must show to cancel a connection's statement. */
export interface CancelKey {
  readonly processId: number;
  readonly secret: number;
}

export interface Login {
  readonly kind: 'login';
  readonly user: string;
  readonly database: string;
  readonly settings: Readonly<Record<string, string>>;
}

/** Undefined when the client leaves without a word, as a port probe does. */
export async function readStartup(
  socket: ClientSocket,
  mostBytes: number,
): Promise<Login | (CancelKey & { readonly kind: 'cancel' }) | undefined> {
  const { input, output } = socket;
  const encryptions = new Set([SSL_REQUEST, GSS_REQUEST]);
  for (;;) {
    const header = await readHeader(input, 4);
    if (!header) return undefined;
    // Since version 17, a client may start with the handshake.
    if (header[0] === TLS_HANDSHAKE && socket.canStartTls) {
      await socket.startTls(header);
      continue;
    }
    const fields = messageFields(
      'startup',
      await readBody(input, 'startup', header.readUInt32BE(), Math.min(mostBytes, MAX_SHORT_MESSAGE_BYTES)),
    );
    const code = fields.uint32();
    if (code === CANCEL_REQUEST)
      return fields.finish({ kind: 'cancel', processId: fields.int32(), secret: fields.int32() });
    if (!encryptions.delete(code)) return login(readParameters(code, fields, output));
    const accepts = fields.finish(code === SSL_REQUEST && socket.canStartTls);
    output.send(accepts ? ENCRYPTION_ACCEPTED : ENCRYPTION_DECLINED);
    output.flush();
    if (accepts) await socket.startTls();
  }
}

export function checkDatabase({ database }: Login): void {
  if (database === DATABASE) return;
  throw new NirvError(SqlState.invalidCatalogName, `database "${database}" does not exist`, {
    hint: `Connect to the database "${DATABASE}": each source is a schema in it.`,
  });
}

function readParameters(version: number, fields: FieldReader, output: SocketWriter): Record<string, string> {
  if (version === SSL_REQUEST || version === GSS_REQUEST)
    throw new ProtocolViolation('encryption was already declined');
  if (version >>> 16 !== 3) {
    throw unsupported(`frontend protocol ${version >>> 16}.${version & 0xffff}`, {
      hint: 'nirv speaks protocol 3.0.',
    });
  }
  const entries: [string, string][] = [];
  for (let name = fields.string(); name !== ''; name = fields.string()) entries.push([name, fields.string()]);
  const names = fields.finish(entries).map(([name]) => name);
  const unknown = names.filter((name) => name.startsWith(PROTOCOL_OPTION));
  if (version !== VERSION_3_0 || unknown.length > 0)
    output.send(negotiateProtocolVersion(VERSION_3_0, unknown));
  return Object.fromEntries(entries.filter(([name]) => !name.startsWith(PROTOCOL_OPTION)));
}

function login({
  user,
  database,
  options = '',
  replication = 'off',
  ...settings
}: Record<string, string>): Login {
  if (!user)
    throw new NirvError(SqlState.invalidAuthorization, 'no user name was given in the startup message');
  if (parseBoolean(replication) !== false) throw unsupported('replication');
  // Names ignore case, and a parameter wins over the same one in `options`.
  const entries = [...settingsOfOptions(options), ...Object.entries(settings)];
  return {
    kind: 'login',
    user,
    database: database || user,
    settings: Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value])),
  };
}
