/** Bad bytes close their own connection, and harm nothing else. */
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { seededRandom } from './seeded-random.js';
import { mockSource, startServer } from './test-server.js';
import {
  bind,
  closePortal,
  closeStatement,
  describePortal,
  describeStatement,
  execute,
  flush,
  int16,
  int32,
  message,
  parse,
  query,
  startup,
  sync,
  WireClient,
} from './wire-client.js';

let server;
let bystander;

beforeAll(async () => {
  server = await startServer({ mock: mockSource({}) }, { max_connections: 5 });
  bystander = await WireClient.logIn(server.port);
});

afterEach(async () => {
  expect((await bystander.ask(query('select id from mock.users'))).at(-2)).toMatchObject({ tag: 'SELECT 5' });
  expect(server.logs).toEqual([]);
});

afterAll(() => server.stop());

const bytes = (text) => Buffer.from(text, 'latin1');
const violation = (words) => [
  { type: 'E', severity: 'FATAL', code: '08P01', message: expect.stringContaining(words) },
];

it.each([
  ['an HTTP request', bytes('GET / HTTP/1.1\r\n\r\n'), 'over the limit'],
  ['a length under four', int32(3), 'invalid length'],
  ['no version', int32(4), 'shorter than'],
  ['a name with no value', message('', int32(3 << 16), bytes('user\0')), 'no end'],
  ['bytes after the parameters', message('', int32(3 << 16), bytes('user\0a\0\0x')), 'longer than'],
  ['a short cancel request', message('', int32(80877102), int32(1)), 'shorter than'],
])('refuses %s before login', async (_title, sent, words) => {
  expect(await (await WireClient.connect(server.port)).send(sent).until()).toMatchObject(violation(words));
});

it.each([
  ['an unknown type', message('?'), 'type 63'],
  ['a negative length', Buffer.concat([bytes('Q'), int32(-1)]), 'over the limit'],
  [
    'an oversized query, without waiting for it',
    Buffer.concat([bytes('Q'), int32(64 * 1024 * 1024 + 1)]),
    'over the limit',
  ],
  ['an oversized Sync', message('S', Buffer.alloc(1_000_000)), 'over the limit'],
  ['a query with no end', message('Q', bytes('select 1')), 'no end'],
  ['a query with a second string', message('Q', bytes('select 1\0where false\0')), 'longer than'],
  ['more parameter types than it holds', message('P', bytes('\0\0'), int16(-1)), 'shorter than'],
  [
    'a parameter of negative length',
    message('B', bytes('\0\0'), int16(0), int16(1), int32(-2), int16(0)),
    'shorter than',
  ],
  ['a Describe of nothing known', message('D', bytes('X\0')), 'neither'],
])('refuses %s', async (_title, sent, words) => {
  expect(await (await WireClient.logIn(server.port)).send(sent).until()).toMatchObject(violation(words));
});

it.each([1, 4, 5, 9])('refuses a message cut off after %i bytes', async (length) => {
  const client = await WireClient.logIn(server.port);
  client.socket.end(query('select 1').subarray(0, length));
  expect(await client.until()).toMatchObject(violation('middle of a message'));
});

it('answers a function call with an error, and carries on', async () => {
  const client = await WireClient.logIn(server.port);
  expect(await client.ask(message('F', int32(1), int16(0), int16(0), int16(0)))).toMatchObject([
    { code: '0A000' },
    { type: 'Z' },
  ]);
  client.close();
});

it('reads messages however they are split, and long ones', async () => {
  const client = await WireClient.connect(server.port);
  for (const byte of Buffer.concat([startup(), parse('select length($1::text)')])) {
    client.send(Buffer.of(byte));
    await new Promise(setImmediate);
  }
  await client.until('Z');
  const replies = await client.ask(bind({ values: ['é'.repeat(3_000_000)] }), execute(), sync);
  expect(String(replies.find(({ type }) => type === 'D').cells)).toBe('3000000');
  client.close();
});

const SCRIPT = [
  startup({ options: '-c timezone=UTC' }),
  query('begin; select 1'),
  parse('select id, $2 from mock.users where id > $1', { name: 's', types: [23, 1700] }),
  describeStatement('s'),
  bind({
    portal: 'p',
    name: 's',
    formats: [1],
    values: [int32(1), Buffer.from('0001000000000000000c', 'hex')],
    results: [1, 0],
  }),
  describePortal('p'),
  execute('p', 2),
  flush,
  sync,
  execute('p'),
  closePortal('p'),
  closeStatement('s'),
  sync,
  query('commit'),
];

function damage(random, sound) {
  const at = random.below(sound.length);
  const spliced = (...middle) => Buffer.concat([sound.subarray(0, at), ...middle]);
  return random.pick([
    () => spliced(random.bytes(1), sound.subarray(at + 1)),
    () => spliced(Buffer.of(random.pick([0, 1, 0x7f, 0xff])), sound.subarray(at + 1)),
    () => spliced(random.bytes(1 + random.below(8)), sound.subarray(at)),
    () => spliced(),
    () => message(sound.subarray(0, 1), sound.subarray(5, at)),
    () => message(random.pick([...'QPBDECSHFdcf']), sound.subarray(5)),
    () => random.pick(SCRIPT),
  ])();
}

it.each([1, 2, 3, 4])('survives damaged conversations from seed %i', async (seed) => {
  const random = seededRandom(seed * 7919);
  const outcomes = new Set();
  for (let round = 0; round < 150; round++) {
    const script = [...SCRIPT];
    for (let changes = 1 + random.below(2); changes > 0; changes--) {
      const index = random.below(script.length);
      script[index] = damage(random, SCRIPT[index]);
    }
    // The zeros finish any message that now claims a little more than it has, and start one that is invalid.
    const client = await WireClient.connect(server.port);
    client.send(...script, Buffer.alloc(70_000));
    // One that claims much more is rightly waited for, until its sender leaves.
    const leave = setTimeout(() => client.socket.end(), 250);
    const replies = await client.until().finally(() => clearTimeout(leave));
    const errors = replies.filter(({ type }) => type === 'E');
    expect(
      errors.filter(({ code }) => code === 'XX000' || code === '53300'),
      `round ${round}`,
    ).toEqual([]);
    const fatal = errors.filter(({ severity }) => severity === 'FATAL');
    expect(fatal, `round ${round}`).toEqual(fatal.length > 0 ? [replies.at(-1)] : []);
    for (const { severity, code } of errors) outcomes.add(`${severity} ${code}`);
  }
  expect([...outcomes]).toEqual(expect.arrayContaining(['FATAL 08P01', 'ERROR 26000', 'ERROR 34000']));
});
