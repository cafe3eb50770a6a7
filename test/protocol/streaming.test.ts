/** What happens at the source while a result is on its way. */
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { MockConnector } from '../../src/connectors/mock/mock-connector.js';
import { mockSource, startServer } from './test-server.js';
import { bind, closePortal, execute, flush, parse, query, sync, WireClient } from './wire-client.js';

const columns = { id: 'int4', s: 'bpchar(200)' };
const TABLES = {
  stuck: { columns, row_count: 1, delay: 3600 },
  undescribable: { columns, describe_delay: 3600 },
  endless: { columns, row_count: 2_000_000_000, batch_rows: 1000 },
  long: { columns, row_count: 50_000, batch_rows: 9001 },
  failing: { columns, row_count: 50_000, fail_after: 20_000 },
};

const { scan, describe: describeTable } = MockConnector.prototype;
let server;
let client;
let scans;
let described;

beforeEach(async () => {
  scans = [];
  described = vi.spyOn(MockConnector.prototype, 'describe').mockImplementation(describeTable);
  vi.spyOn(MockConnector.prototype, 'scan').mockImplementation(async function* (table, wanted, context) {
    const seen = { rows: 0, stopped: false };
    scans.push(seen);
    context.notice(`reading ${table.name}`, 'Be patient.');
    try {
      for await (const batch of scan.call(this, table, wanted, context)) {
        seen.rows += batch.numRows;
        yield batch;
      }
    } finally {
      seen.stopped = true;
    }
  });
  server = await startServer({ mock: mockSource(TABLES) }, { max_connections: 2 });
  client = await WireClient.logIn(server.port);
});

afterEach(async () => {
  client.close();
  await server.stop();
  vi.restoreAllMocks();
  expect(server.logs).toEqual([]);
});

const eventually = (check) => vi.waitFor(check, { timeout: 60_000 });
const sourceStops = () => eventually(() => expect(scans).toMatchObject([{ stopped: true }]));
const ofType = (replies, type) => replies.filter((reply) => reply.type === type);
const CANCELLED = [{ type: 'E', severity: 'ERROR', code: '57014' }, { type: 'Z' }];

async function expectUsable(who = client) {
  expect(ofType(await who.ask(query('select 1')), 'C')).toMatchObject([{ tag: 'SELECT 1' }]);
}

/** Waits until the source has given nothing more for a while. */
async function stall() {
  let rows;
  await vi.waitUntil(() => scans[0]?.rows > 0 && rows === (rows = scans[0].rows), {
    interval: 300,
    timeout: 60_000,
  });
  return rows;
}

describe('a result', () => {
  it('arrives whole and in order, across batches and row limits', async () => {
    const replies = await client.ask(
      parse('select * from mock.long'),
      bind(),
      ...Array(8).fill(execute('', 7000)),
      sync,
    );
    expect(ofType(replies, 'D').map(({ cells }) => Number(cells[0]))).toEqual(
      Array.from({ length: 50_000 }, (_, n) => n + 1),
    );
    expect(ofType(replies, 's')).toHaveLength(7);
    expect(ofType(replies, 'C')).toMatchObject([{ tag: 'SELECT 1000' }]);
  });

  it('ends with the error, not a count, when its source fails midway', async () => {
    const replies = await client.ask(query('select * from mock.failing; select 1'));
    expect(ofType(replies, 'D').length).toBeGreaterThan(0);
    expect(ofType(replies, 'C')).toEqual([]);
    expect(replies.at(-2)).toMatchObject({
      code: 'HV000',
      message: expect.stringContaining('after 20000 rows'),
      hint: expect.any(String),
    });
    await expectUsable();
  });

  it.each(['text', 'csv', 'binary'])(
    'is copied whole as %s, or else never said to be done',
    async (format) => {
      const copy = (table) => client.ask(query(`copy mock.${table} to stdout (format ${format})`));
      const whole = await copy('long');
      expect(ofType(whole, 'd')).toHaveLength(format === 'binary' ? 50_001 : 50_000);
      expect(whole.slice(-3)).toMatchObject([{ type: 'c' }, { tag: 'COPY 50000' }, { type: 'Z' }]);
      const broken = await copy('failing');
      expect(broken.slice(-2)).toMatchObject([{ code: 'HV000' }, { type: 'Z' }]);
      expect(ofType(broken, 'c')).toEqual([]);
    },
  );

  it('is sent on Flush, with no Sync', async () => {
    const replies = await client.send(parse('select 1'), bind(), execute(), flush).until('C');
    expect(replies.map(({ type }) => type)).toEqual(['1', '2', 'D', 'C']);
  });

  it('does not hold back a notice', async () => {
    const replies = await client.send(query('select * from mock.stuck')).until('N');
    expect(replies.at(-1)).toMatchObject({
      severity: 'NOTICE',
      code: '00000',
      message: expect.stringContaining('reading stuck'),
      hint: 'Be patient.',
    });
  });

  it('is fetched no faster than the client reads, while others are served', async () => {
    client.send(query('select * from mock.endless'));
    const rows = await stall();
    expect(rows).toBeLessThan(500_000);
    await expectUsable(await WireClient.logIn(server.port));
    while (scans[0].rows === rows) await client.bytes();
  });
});

describe('a cancel request', () => {
  it.each([
    ['a simple query, and those after it', [query('select * from mock.stuck; select 1')]],
    ['a local aggregate', [query('select count(*) from mock.stuck')]],
    [
      'a portal, and those after it',
      [parse('select * from mock.stuck'), bind(), execute(), bind(), execute(), sync],
    ],
  ])('stops %s', async (_title, messages) => {
    await client.send(...messages).until('N');
    await client.cancel();
    expect((await client.until('Z')).slice(-2)).toMatchObject(CANCELLED);
    await sourceStops();
    await expectUsable();
  });

  it('stops a query that is waiting for a description', async () => {
    client.send(query('select * from mock.undescribable'));
    await eventually(() => expect(described).toHaveBeenCalled());
    await client.cancel();
    expect(await client.until('Z')).toMatchObject(CANCELLED);
    await expectUsable();
  });

  it('stops a Parse that is waiting for a description', async () => {
    const replies = client.ask(parse('select * from mock.undescribable'), sync);
    await eventually(() => expect(described).toHaveBeenCalled());
    await client.cancel();
    expect(await replies).toMatchObject(CANCELLED);
    await expectUsable();
  });

  it('stops rows that are streaming, though the server is full', async () => {
    await WireClient.logIn(server.port);
    await client.send(query('select * from mock.endless')).until('D');
    await client.cancel();
    expect((await client.until('Z')).slice(-2)).toMatchObject(CANCELLED);
    await sourceStops();
  });

  it('does nothing with the wrong secret', async () => {
    const key = Buffer.from(ofType(client.greeting, 'K')[0].key);
    key[7] ^= 1;
    client.send(query('select * from mock.long'));
    await stall();
    await client.cancel(key);
    expect((await client.until('Z')).at(-2)).toMatchObject({ tag: 'SELECT 50000' });
  });

  it('does nothing between statements, even to a suspended portal', async () => {
    await client.ask(query('begin'));
    await client.ask(parse('select id from mock.long'), bind({ portal: 'p' }), execute('p', 1), sync);
    await client.cancel();
    expect((await client.ask(execute('p'), sync)).at(-2)).toMatchObject({ tag: 'SELECT 49999' });
  });
});

describe('the source is freed', () => {
  it.each(['destroy', 'resetAndDestroy', 'end'])('when a waiting client leaves by %s', async (how) => {
    await client.send(query('select * from mock.stuck'), query('select * from mock.stuck')).until('N');
    client.socket[how]();
    await sourceStops();
  });

  it.each(['destroy', 'end'])('when a client that was not reading leaves by %s', async (how) => {
    client.send(query('select * from mock.endless'));
    await stall();
    client.socket[how]();
    await sourceStops();
  });

  it.each([
    ['Sync', () => client.send(sync)],
    ['Close', () => client.send(closePortal())],
    ['another Bind', () => client.send(bind())],
    ['a disconnection', () => client.close()],
  ])('when %s ends a suspended portal', async (_title, end) => {
    await client.send(parse('select * from mock.endless'), bind(), execute('', 1), flush).until('s');
    expect(scans).toMatchObject([{ stopped: false }]);
    end();
    await sourceStops();
  });

  it('when a client leaves during Parse', async () => {
    client.send(parse('select * from mock.undescribable'), sync);
    await eventually(() => expect(described).toHaveBeenCalled());
    client.close();
    await eventually(() => expect(described.mock.settledResults).toMatchObject([{ type: 'rejected' }]));
  });

  it('when the listener closes, and each client is told why', async () => {
    const idle = await WireClient.logIn(server.port);
    await client.send(query('select * from mock.stuck')).until('N');
    const [replies, idleReplies] = await Promise.all([client.until(), idle.until(), server.listener.close()]);
    expect(replies.at(-1)).toMatchObject({ severity: 'FATAL', code: '57P01' });
    expect(idleReplies).toMatchObject([{ severity: 'FATAL', code: '57P01' }]);
    await sourceStops();
  });

  it('when the listener closes on a client that is not reading', async () => {
    client.send(query('select * from mock.endless'));
    await stall();
    await server.listener.close();
    await sourceStops();
  });
});
