/** Asking a client for its proof. */
import type { Client, Engine } from '../../engine/index.js';
import type { ClientSocket } from '../client-socket.js';
import { authenticationRequest } from './backend-messages.js';
import { int32, string } from './field-bytes.js';
import type { FieldReader } from './field-reader.js';
import { messageFields, readBody, readHeader } from './frontend-messages.js';
import { ProtocolViolation } from './wire-errors.js';

const [CLEARTEXT, SASL, SASL_CONTINUE, SASL_FINAL] = [3, 10, 11, 12];

/** Undefined when the client leaves, as psql does to prompt for a password. */
export async function authenticate(
  user: string,
  socket: ClientSocket,
  engine: Engine,
): Promise<Client | undefined> {
  const { input, output, peer } = socket;
  const authenticator = await engine.gate.authenticator();
  const ask = async (code: number, ...parts: Buffer[]): Promise<FieldReader | undefined> => {
    output.send(authenticationRequest([int32(code), ...parts]));
    output.flush();
    const header = await readHeader(input, 5);
    const kind = header?.toString('latin1', 0, 1);
    if (!header || kind === 'X') return undefined;
    if (kind !== 'p') throw new ProtocolViolation('expected a password message');
    return messageFields(
      'password',
      await readBody(input, 'password', header.readUInt32BE(1), engine.config.limits.max_login_bytes),
    );
  };

  if (authenticator.needsSecret) {
    authenticator.checkPrivate(peer);
    const answer = await ask(CLEARTEXT);
    return answer && engine.gate.logIn({ user, secret: answer.finish(answer.string()) }, peer);
  }
  if (authenticator.method !== 'Password') return engine.gate.logIn({ user }, peer);

  const exchange = new (await import('./scram.js')).ScramExchange(authenticator.hashOf(user), socket.secure);
  const first = await ask(SASL, ...[...exchange.mechanisms, ''].map(string));
  const last =
    first &&
    (await ask(
      SASL_CONTINUE,
      Buffer.from(exchange.challenge(first.string(), String(first.finish(first.nullableBytes())))),
    ));
  if (!last) return undefined;
  const signature = exchange.verify(last.bytes().toString());
  const client = await engine.gate.logIn({ user, hasProved: signature !== undefined }, peer);
  output.send(authenticationRequest([int32(SASL_FINAL), Buffer.from(signature ?? '')]));
  return client;
}
