import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { runProgram } from '../program.js';
import { useShop } from './shop.js';

const shop = useShop();
const SCRIPT = fileURLToPath(new URL('pgbench.sql', import.meta.url));

const pgbench = (mode, cents) =>
  runProgram('pgbench', [
    '-n',
    '-M',
    mode,
    '-c',
    '4',
    '-t',
    '10',
    '-D',
    `cents=${cents}`,
    '-f',
    SCRIPT,
    shop.url,
  ]);

it.each(['simple', 'extended', 'prepared'])('runs in %s mode', async (mode) => {
  const wrong = await pgbench(mode, 1);
  expect(wrong).toMatchObject({ status: 2, stderr: expect.stringContaining('division by zero') });
  expect(await pgbench(mode, 1475)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('actually processed: 40/40'),
    stderr: '',
  });
});
