import { describe, expect, it } from 'vitest';
import { seededRandom } from '../seeded-random.js';
import { mockSource } from '../test-server.js';
import { rowsOf, useServer } from './server.js';
import { bytesOf, errorNumber, le, loggedIn, loginMessage, openWire, packet } from './wire-client.js';

const nirv = useServer(() => ({ mock: mockSource({}) }));

const PREPARE = bytesOf(0x16, 'select ?, ?, ?, ?');
const EXECUTE = bytesOf(
  ...[0x17, le(4, 1), 0, le(4, 1), 0, 1],
  ...[le(2, 8), le(2, 253), le(2, 12), le(2, 11)],
  ...[le(8, 7), 2, 'ab', 7, le(2, 2024), 2, 29, 1, 2, 3, 8, 0, le(4, 0), 1, 2, 3],
);
const COMMANDS = [
  EXECUTE,
  EXECUTE,
  EXECUTE,
  bytesOf(0x02, 'mock'),
  bytesOf(0x03, "set names utf8mb4, @@session.time_zone = '+01:00'"),
  bytesOf(0x03, 'show warnings limit 1, 2'),
  bytesOf(0x04, 'users\0'),
  bytesOf(0x11, 'bob\0', 0, 'mock\0', le(2, 45), 'mysql_native_password\0', 0),
  bytesOf(0x18, le(4, 1), le(2, 1), 'long'),
  bytesOf(0x19, le(4, 1)),
  bytesOf(0x1a, le(4, 1)),
  bytesOf(0x1b, le(2, 1)),
  bytesOf(0x1c, le(4, 1), le(4, 10)),
];

/** The error numbers that the server sends before it closes. */
async function errorsAfter(wire, bytes, { leave = false } = {}) {
  wire.socket[leave ? 'end' : 'write'](bytes);
  return (await wire.readUntilClosed()).map(errorNumber).filter(Boolean);
}

function damaged(bytes, random) {
  const copy = Buffer.from(bytes);
  const at = random.below(copy.length);
  const ways = [
    () => copy.subarray(0, at),
    () => bytesOf(copy, random.bytes(1 + random.below(9))),
    () => copy.fill(random.pick([0, 0xfb, 0xfc, 0xfd, 0xfe, 0xff]), at, at + 1),
    () => copy.fill(random.below(256), at, at + 1),
    () => bytesOf(copy.subarray(0, at), random.bytes(1 + random.below(20))),
  ];
  return random.pick(ways)();
}

describe('a broken login closes its connection', () => {
  it.each([
    ['an empty message', packet(1, bytesOf()), 1835],
    ['a short message', packet(1, loginMessage().subarray(0, 20)), 1835],
    ['a name with no end', packet(1, loginMessage().subarray(0, 34)), 1835],
    ['attributes cut short', packet(1, loginMessage().subarray(0, -1)), 1835],
    ['the wrong packet number', packet(0, loginMessage()), 1156],
    ['a large message, before it has come', bytesOf(le(3, 200_000), 1), 1153],
    ['the protocol of MySQL 4.0', packet(1, loginMessage({ capabilities: 1 })), 1043],
    ['a request for TLS', packet(1, loginMessage({ capabilities: 0xa00 }).subarray(0, 32)), 1043],
    ['Shift JIS', packet(1, loginMessage({ collation: 13 })), 1115],
  ])('%s', async (_name, bytes, number) => {
    expect(await errorsAfter(await openWire(nirv.server.port), bytes)).toEqual([number]);
  });
});

describe('a broken command closes its connection', () => {
  it.each([
    ['an empty message', packet(0, bytesOf()), 1835],
    ['the wrong packet number', packet(3, bytesOf(0x0e)), 1156],
    ['a fetch with no count', packet(0, bytesOf(0x1c, le(4, 1))), 1835],
    ['parameters cut short', packet(0, EXECUTE.subarray(0, -1)), 1835],
    ['bytes after the parameters', packet(0, bytesOf(EXECUTE, 0)), 1835],
    ['parameters with no types', packet(0, bytesOf(EXECUTE.subarray(0, 11), 0)), 1835],
    ['a string of 2^64 bytes', packet(0, bytesOf(EXECUTE.subarray(0, 28), 0xfe, le(8, -1))), 1835],
  ])('%s', async (_name, bytes, number) => {
    const wire = await loggedIn(nirv.server.port);
    await wire.prepare('select ?, ?, ?, ?');
    expect(await errorsAfter(wire, bytes)).toEqual([number]);
  });

  it.each([2, 6])('a message that ends after %i bytes', async (length) => {
    const bytes = packet(0, PREPARE).subarray(0, length);
    expect(await errorsAfter(await loggedIn(nirv.server.port), bytes, { leave: true })).toEqual([1158]);
  });

  it('a message over max_allowed_packet', async () => {
    const wire = await loggedIn(nirv.server.port);
    const full = Buffer.alloc(0xff_ffff, 0x03);
    for (const sequence of [0, 1, 2, 3]) wire.socket.write(packet(sequence, full));
    expect(await errorsAfter(wire, bytesOf(le(3, 5), 4))).toEqual([1153]);
  });
});

it('answers a command that it does not know, and text that is not UTF-8, with errors, and goes on', async () => {
  const wire = await loggedIn(nirv.server.port);
  expect(errorNumber(await wire.ask(0x12))).toBe(1047);
  expect(errorNumber(await wire.ask(0x03, "select '", 0xff, "'"))).toBe(1300);
  expect((await wire.ask(0x0e))[0]).toBe(0);
  wire.socket.destroy();
});

describe.each([1, 2, 3])('fuzzing with seed %i', (seed) => {
  const random = seededRandom(seed * 7919);

  /** The bystander is served throughout, no fault is an internal one, and some connections must be refused. */
  async function fuzz(attempt) {
    const bystander = await nirv.connect();
    const numbers = [];
    for (let round = 0; round < 120; round++) numbers.push(...(await attempt()));
    expect(numbers).toContain(1835);
    expect(numbers).not.toContain(1815);
    expect(await rowsOf(bystander, 'select count(*) from mock.users')).toEqual([[5]]);
    await expect
      .poll(() => rowsOf(bystander, "show status like 'Threads_connected'"), { timeout: 60_000 })
      .toEqual([['Threads_connected', '1']]);
  }

  it('survives damaged logins', () =>
    fuzz(async () => {
      const bytes =
        random.below(4) === 0
          ? damaged(packet(1, loginMessage()), random)
          : packet(1, damaged(loginMessage(), random));
      return errorsAfter(await openWire(nirv.server.port), bytes, { leave: true });
    }));

  it('survives damaged commands', () =>
    fuzz(async () => {
      const wire = await loggedIn(nirv.server.port);
      const commands = [
        PREPARE,
        ...[1, 2, 3].map(() => damaged(random.pick(COMMANDS), random)),
        bytesOf(0x01),
      ];
      return errorsAfter(wire, bytesOf(...commands.map((command) => packet(0, command))));
    }));
});
