import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { NIRV } from './run-nirv.js';
import { workspace } from './workspace.js';

const ON_A_TERMINAL = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';

function openShell(cwd) {
  const child = spawn('python3', ['-c', ON_A_TERMINAL, ...NIRV, 'query'], {
    cwd,
    env: { PATH: process.env.PATH, HOME: cwd, TERM: 'xterm' },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let screen = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (screen += text));
  async function type(keys, expected) {
    screen = '';
    child.stdin.write(keys);
    await expect.poll(() => screen, { timeout: 30_000 }).toMatch(expected);
  }
  return { type, leave: async (keys) => (child.stdin.write(keys), (await once(child, 'exit'))[0]) };
}

test('the shell completes, goes on after an error and a cancel, and remembers', async () => {
  const directory = await workspace();
  const { type, leave } = openShell(directory);
  await type('', 'nirv=> ');
  await type('\\d\r', /mock\.users.*nirv=> /s);
  await type('select nme from mock.users;\r', /Did you mean "name".*nirv=> /s);
  await type("select 'a;\r", 'nirv-> ');
  await type("b' as text;\r", /a;\\nb.*nirv=> /s);
  await type('select count(*) from generate_series(1, 100000000000);\r', 'Running for');
  await type('\x03', /canceling statement.*nirv=> /s);
  await type('select min(id) + 41 from mock.us', 'mock.us');
  await type('\t', 'ers');
  await type(';\r', /42.*nirv=> /s);
  expect(await leave('\x04')).toBe(0);

  const again = openShell(directory);
  await again.type('', 'nirv=> ');
  await again.type('\x1b[A', 'from mock.users;');
  await again.type('\x03', 'nirv=> ');
  expect(await again.leave('\\q\r')).toBe(0);
});
