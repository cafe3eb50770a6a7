/** A client that sends just the bytes that it is given, for what no driver would do. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { SocketReader } from '../../../src/protocol/socket-reader.js';

/** 4.1 protocol, secure connection, several statements and results, plugins, attributes. */
const CAPABILITIES = 0x200 | 0x8000 | 0x1_0000 | 0x2_0000 | 0x8_0000 | 0x10_0000;

export function le(size, value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bytes.subarray(0, size);
}

/** Numbers are single bytes. */
export const bytesOf = (...parts) =>
  Buffer.concat(parts.map((part) => Buffer.from(typeof part === 'number' ? [part] : part)));

export const packet = (sequence, payload) => bytesOf(le(3, payload.length), sequence, payload);

export const loginMessage = ({ capabilities = CAPABILITIES, collation = 45 } = {}) =>
  bytesOf(
    le(4, capabilities),
    le(4, 0),
    collation,
    Buffer.alloc(23),
    'ann\0',
    0,
    'mysql_native_password\0',
    4,
    1,
    'k',
    1,
    'v',
  );

export const errorNumber = (message) => (message?.[0] === 0xff ? message.readUInt16LE(1) : undefined);

export async function openWire(port) {
  const socket = connect({ host: '127.0.0.1', port, allowHalfOpen: true, noDelay: true }).on(
    'error',
    () => undefined,
  );
  await once(socket, 'connect');
  const input = new SocketReader(socket);
  const wire = {
    socket,
    greeting: undefined,
    /** Undefined once the server has closed. */
    async read() {
      const header = await input.read(4);
      return header && input.read(header.readUIntLE(0, 3));
    },
    send: (...parts) => void socket.write(packet(0, bytesOf(...parts))),
    ask: (...parts) => (wire.send(...parts), wire.read()),
    /** The messages before the next EOF or error, and that one. */
    async readGroup() {
      for (const items = []; ;) {
        const message = await wire.read();
        if (!message || message[0] === 0xff || (message[0] === 0xfe && message.length < 9))
          return { items, end: message };
        items.push(message);
      }
    },
    /** Gives the statement's id, as bytes. */
    async prepare(sql) {
      const answer = await wire.ask(0x16, sql);
      if (answer[0] !== 0) throw new Error(answer.toString());
      for (const at of [7, 5]) if (answer.readUInt16LE(at) > 0) await wire.readGroup();
      return answer.subarray(1, 5);
    },
    async readUntilClosed() {
      const messages = [];
      for (let message; (message = await wire.read());) messages.push(message);
      socket.destroy();
      return messages;
    },
  };
  wire.greeting = await wire.read();
  return wire;
}

export async function loggedIn(port, options = {}) {
  const wire = await openWire(port);
  wire.socket.write(packet(1, loginMessage(options)));
  const answer = await wire.read();
  if (answer[0] !== 0) throw new Error(answer.toString());
  return wire;
}
