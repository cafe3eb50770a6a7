/** A client that sends exactly the messages it is told to. It shares no code with the listener. */
import { once } from 'node:events';
import { connect } from 'node:net';

export const int16 = (n) => Buffer.from([n >> 8, n]);
export const int32 = (n) => Buffer.from([n >> 24, n >> 16, n >> 8, n]);
const string = (text) => Buffer.concat([Buffer.from(text), Buffer.alloc(1)]);
const list = (items, encode) => Buffer.concat([int16(items.length), ...items.map(encode)]);
const value = (v) => (v === null ? int32(-1) : Buffer.concat([int32(Buffer.byteLength(v)), Buffer.from(v)]));

/** `type` is empty for the messages that open a connection. */
export function message(type, ...fields) {
  const body = Buffer.concat(fields);
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

export const startup = (parameters = {}, version = 3 << 16) =>
  message(
    '',
    int32(version),
    ...Object.entries({ user: 'ann', database: 'nirv', ...parameters })
      .filter(([, v]) => v !== undefined)
      .flat()
      .map(string),
    string(''),
  );
export const sslRequest = message('', int32(80877103));
export const gssRequest = message('', int32(80877104));
export const query = (sql) => message('Q', string(sql));
export const parse = (sql, { name = '', types = [] } = {}) =>
  message('P', string(name), string(sql), list(types, int32));
export const bind = ({ portal = '', name = '', formats = [], values = [], results = [] } = {}) =>
  message('B', string(portal), string(name), list(formats, int16), list(values, value), list(results, int16));
export const describeStatement = (name = '') => message('D', string(`S${name}`));
export const describePortal = (name = '') => message('D', string(`P${name}`));
export const execute = (portal = '', maxRows = 0) => message('E', string(portal), int32(maxRows));
export const closeStatement = (name = '') => message('C', string(`S${name}`));
export const closePortal = (name = '') => message('C', string(`P${name}`));
export const sync = message('S');
export const flush = message('H');

/** The whole messages at the start of `bytes`, and what is left. */
export function splitMessages(bytes) {
  const messages = [];
  let at = 0;
  while (at + 5 <= bytes.length && at + 1 + bytes.readInt32BE(at + 1) <= bytes.length) {
    const end = at + 1 + bytes.readInt32BE(at + 1);
    messages.push(decode(String.fromCharCode(bytes[at]), bytes.subarray(at + 5, end)));
    at = end;
  }
  return { messages, rest: bytes.subarray(at) };
}

function decode(type, body) {
  let at = 0;
  const take = (length) => body.subarray(at, (at += length));
  const int = (size) => take(size).readIntBE(0, size);
  const text = () =>
    take(body.indexOf(0, at) + 1 - at)
      .subarray(0, -1)
      .toString();
  const many = (item, size = 2) => Array.from({ length: int(size) }, item);
  const report = () => {
    const fields = {};
    for (let field = text(); field !== ''; field = text()) fields[field[0]] = field.slice(1);
    return {
      severity: fields.V,
      code: fields.C,
      message: fields.M,
      detail: fields.D,
      hint: fields.H,
      position: fields.P,
      routine: fields.R,
    };
  };
  const column = () => ({
    name: text(),
    oid: (take(6), int(4)),
    size: int(2),
    modifier: int(4),
    format: int(2),
  });
  const cell = () => {
    const length = int(4);
    return length === -1 ? null : take(length);
  };
  const decoders = {
    C: () => ({ tag: text() }),
    D: () => ({ cells: many(cell) }),
    E: report,
    H: () => ({ format: int(1), formats: many(() => int(2)) }),
    K: () => ({ key: take(8) }),
    N: report,
    R: () => ({ method: int(4) }),
    S: () => ({ name: text(), value: text() }),
    T: () => ({ columns: many(column) }),
    Z: () => ({ status: take(1).toString() }),
    d: () => ({ data: take(body.length).toString('latin1') }),
    t: () => ({ oids: many(() => int(4)) }),
    v: () => ({ version: int(4), options: many(text, 4) }),
  };
  const decoded = { type, ...decoders[type]?.() };
  if (at !== body.length) throw new Error(`message ${type} has ${body.length} bytes, and its fields ${at}`);
  return decoded;
}

export class WireClient {
  private messages = [];
  private rest = Buffer.alloc(0);
  private wake = () => {};
  /** What the server said when the client logged in. */
  greeting = [];

  private constructor(
    readonly socket,
    readonly port,
  ) {
    socket.on('error', () => {}).on('close', () => this.wake());
    socket.on('readable', () => this.wake());
  }

  static async connect(port) {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true });
    await once(socket, 'connect');
    return new WireClient(socket, port);
  }

  static async logIn(port, parameters = {}) {
    const client = await WireClient.connect(port);
    client.greeting = await client.send(startup(parameters)).until('Z');
    return client;
  }

  /** Takes over the socket of a node-postgres client that has logged in. */
  static adopt({ connection: { stream }, port }) {
    return new WireClient(
      stream.removeAllListeners('data').removeAllListeners('close').removeAllListeners('end').pause(),
      port,
    );
  }

  send(...messages) {
    this.socket.write(Buffer.concat(messages));
    return this;
  }

  /** Null once the server has closed. The socket is read only here, so a client that does not ask pushes back. */
  async bytes(length?) {
    for (;;) {
      const bytes = this.socket.read(length);
      if (bytes || this.socket.destroyed) return bytes;
      await new Promise((resolve) => (this.wake = resolve));
    }
  }

  /** The messages up to the first of this type. With no type, or none of it, all until the server closes. */
  async until(type?) {
    const taken = [];
    for (;;) {
      const index = this.messages.findIndex((each) => each.type === type);
      taken.push(...this.messages.splice(0, index < 0 ? Infinity : index + 1));
      const bytes = index < 0 && (await this.bytes());
      if (!bytes) return taken;
      ({ messages: this.messages, rest: this.rest } = splitMessages(Buffer.concat([this.rest, bytes])));
    }
  }

  ask(...messages) {
    return this.send(...messages).until('Z');
  }

  /** Resolves once the server has acted on the request. */
  async cancel(key = this.greeting.find(({ type }) => type === 'K').key) {
    const other = await WireClient.connect(this.port);
    await other.send(message('', int32(80877102), key)).until();
  }

  close() {
    this.socket.destroy();
  }
}
