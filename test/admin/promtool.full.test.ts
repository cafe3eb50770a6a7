import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cached } from '../support/cached.js';
import { basic, startWorld } from '../warehouses/world.js';

/** Unpacked and not installed, which would start a Prometheus server. */
const unpacked = () =>
  cached('promtool', 'prometheus', async (cwd) => {
    execFileSync('apt-get', ['download', '-qq', 'prometheus'], { cwd, stdio: 'pipe' });
    execFileSync('dpkg-deb', ['-x', readdirSync(cwd)[0], '.'], { cwd });
  });

test('promtool accepts /metrics', async () => {
  const { origin } = await startWorld('Admin');
  const headers = { authorization: basic('ann') };
  await (
    await fetch(`${origin}/admin/sql`, {
      method: 'POST',
      headers,
      body: '{"sql": "table shop.orders; select 1 / 0"}',
    })
  ).text();
  const metrics = await (await fetch(`${origin}/metrics`, { headers })).text();
  const promtool = join(await unpacked(), 'usr/bin/promtool');
  const check = (input) => execFileSync(promtool, ['check', 'metrics'], { input, stdio: 'pipe' });
  expect(metrics).toMatch('nirv_query_duration_seconds_bucket');
  expect(() => check(metrics)).not.toThrow();
  expect(() => check(metrics.replaceAll('nirv_queries_total', 'nirv_queries'))).toThrow();
});
