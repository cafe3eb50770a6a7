import { once } from 'node:events';
import { expect, it, vi } from 'vitest';
import { completion, saying, scripted } from './llm-script.js';

const NAMES = 'select llm_complete(name) from mock.users';

it('calls once for each distinct input that filters and limits leave, and shows what that took', async () => {
  const { values, requests } = await saying('x');
  const explain = async (sql) => (await values(`explain analyze ${sql}`)).join('\n');
  const first = await explain(
    'select llm_complete(category) from mock.products where id <> 4 order by id limit 3',
  );
  expect(requests.map(({ body }) => body.messages[0].content).sort()).toEqual(['Electronics', 'Kitchen']);
  for (const count of [/2 calls/, /20 input tokens/, /6 output tokens/]) expect(first).toMatch(count);
  expect(await explain('select llm_complete(category) from mock.products')).toMatch(/2 cache hits/);
  expect(requests).toHaveLength(3);
});

it('calls nothing for EXPLAIN', async () => {
  const { values, requests } = await saying('x');
  expect((await values(`explain ${NAMES}`)).join()).toContain('llm_complete');
  expect(requests).toEqual([]);
});

it('refuses before spending, and does not count what is cached', async () => {
  const { values, requests } = await saying('x', { max_calls_per_query: 3 });
  await expect(values(NAMES)).rejects.toMatchObject({
    code: '54000',
    message: 'source "ai": the query needs at least 5 calls, and max_calls_per_query is 3',
  });
  expect(requests).toEqual([]);
  await values(`${NAMES} where id <= 2`);
  expect(await values(NAMES)).toHaveLength(5);
  expect(requests).toHaveLength(5);
});

it('has one budget for all the calls of a query', async () => {
  const { values, requests } = await saying('x', { max_calls_per_query: 7 });
  await expect(
    values("select llm_complete(name), llm_complete(name || '!') from mock.users"),
  ).rejects.toThrow(/10 calls/);
  expect(requests.length).toBeLessThanOrEqual(7);
});

it.each([{ cache_ttl: 0 }, { cache_max_bytes: 1 }])(
  'with %j, shares answers only within a query',
  async (parameters) => {
    const { values, requests } = await saying('x', parameters);
    await values(`${NAMES} union all ${NAMES} where id < 3`);
    expect(requests).toHaveLength(5);
    await values(NAMES);
    expect(requests).toHaveLength(10);
  },
);

it('forgets an answer after cache_ttl', async () => {
  const { values, requests } = await saying('x', { cache_ttl: 0.01 });
  await vi.waitUntil(async () => (await values("select llm_complete('a')")) && requests.length > 1, 60_000);
  expect(requests).toHaveLength(2);
});

it('calls concurrently, up to the limit, and matches answers that come out of order', async () => {
  const waiting = [];
  let most = 0;
  const script = (text) =>
    new Promise((resolve) => {
      most = Math.max(
        most,
        waiting.push(() => resolve(completion(text))),
      );
      if (waiting.length === 3)
        setTimeout(
          () =>
            waiting
              .splice(0)
              .reverse()
              .forEach((answer) => answer()),
          20,
        );
    });
  const { values } = await scripted(script, { max_concurrent_requests: 3 });
  expect(await values('select llm_complete(n::text) from generate_series(1, 9) n order by n')).toEqual([
    ...'123456789',
  ]);
  expect(most).toBe(3);
});

it('stops at the first failure, and keeps the answers that were paid for', async () => {
  const { values, requests } = await scripted(
    () => completion('x', requests.length === 3 ? 'length' : 'stop'),
    {
      max_concurrent_requests: 1,
    },
  );
  await expect(values(NAMES)).rejects.toThrow(/cut short/);
  expect(requests).toHaveLength(3);
  await values(NAMES);
  expect(requests).toHaveLength(6);
});

it('hangs up, and calls no more, when the query is cancelled', async () => {
  const controller = new AbortController();
  let hungUp;
  const hang = (response) => {
    hungUp = once(response, 'close');
    controller.abort();
  };
  const { rows, requests } = await scripted(() => hang, { max_concurrent_requests: 1 });
  await expect(rows(NAMES, { signal: controller.signal })).rejects.toMatchObject({ code: '57014' });
  await hungUp;
  expect(requests).toHaveLength(1);
});
