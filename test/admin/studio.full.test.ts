/** Studio in real Chromium. STUDIO_SCREENS names a folder for a picture of each screen. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildStudio } from '../../scripts/build-studio.js';
import { built } from '../support/build.js';
import { createDatabase } from '../support/shared-postgres.js';
import { PASSWORD, startWorld } from '../warehouses/world.js';

const SOON = { timeout: 20_000 };
const JOIN =
  'select p.name, sum(o.total) as total from shop.orders o join files.people p on p.id = o.person group by 1 order by 1';

let browser;
beforeAll(async () => {
  await buildStudio(built('studio'));
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-quic',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1',
    ],
  });
});
afterAll(() => browser?.close());

async function open(user = 'ann', colorScheme = 'light') {
  const world = await startWorld('Admin', { protocols: ['Admin', 'PostgreSQL', 'Trino'] });
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, colorScheme });
  const faults = [];
  page.setDefaultTimeout(SOON.timeout);
  page
    .on('pageerror', (error) => faults.push(error.message))
    .on(
      'request',
      (request) =>
        /^(blob:|data:)/.test(request.url()) ||
        request.url().startsWith(world.origin) ||
        faults.push(request.url()),
    );
  onTestFinished(async () => (await page.close(), expect(faults).toEqual([])));
  const look = (name) =>
    process.env.STUDIO_SCREENS && page.screenshot({ path: `${process.env.STUDIO_SCREENS}/${name}.png` });
  const [press, editor] = [
    (name) => page.getByRole('button', { name, exact: true }).first().click(),
    page.getByRole('textbox', { name: 'SQL' }),
  ];
  const sees = (locator, text) =>
    expect.poll(() => locator.allInnerTexts().then((all) => all.join('|')), SOON).toMatch(text);
  await page.goto(world.origin);
  await page.getByLabel('User').fill(user);
  for (const password of ['wrong', PASSWORD]) {
    await page.getByLabel('Password').fill(password);
    await page.keyboard.press('Enter');
    if (password === 'wrong')
      await sees(page.getByRole('alert'), 'authentication failed').then(() => look('login'));
  }
  await editor.waitFor();
  const run = async (sql, keys = 'Control+Enter') => (await editor.fill(sql), editor.press(keys));
  return {
    ...world,
    page,
    look,
    press,
    editor,
    sees,
    run,
    go: (name) => page.getByRole('link', { name }).click(),
  };
}

test('browse, complete, query, chart and export', async () => {
  const { page, look, press, editor, sees, run } = await open();
  await page.getByText(/^orders/).click();
  await look('empty');
  await press('Query orders');
  await sees(page.getByRole('status'), '4 rows');
  await editor.fill('');
  await editor.pressSequentially('select * from shop.ord', { delay: 20 });
  await sees(page.getByRole('listbox'), 'orders');
  await run(JOIN);
  await sees(page.getByRole('cell'), "Ann|30.75|O'Bob|75.00");
  await look('rows');
  await press('Chart');
  expect(await page.locator('svg rect').count()).toBe(2);
  await look('chart');

  await run(`select '<img src=x onerror="throw 1">' as "<b>", '=1+1' as f, -1 as n, null as z`);
  await sees(page.getByRole('cell'), '<img src=x');
  expect(await page.locator('.grid img, .grid b').count()).toBe(0);
  const [download] = await Promise.all([page.waitForEvent('download'), press('Export CSV')]);
  expect(readFileSync(await download.path(), 'utf8')).toBe(
    `<b>,f,n,z\n"<img src=x onerror=""throw 1"">",'=1+1,-1,\n`,
  );

  await run("select '😀', totl from shop.orders");
  await sees(page.getByRole('alert'), 'column "totl" does not exist');
  await sees(page.locator('.cm-lintRange-error'), /^totl$/);
  await look('error');
});

test('the grid holds 100,000 rows, and says that there were more', async () => {
  const { page, look, sees, run } = await open('ann', 'dark');
  await run('select * from shop.million');
  await sees(page.locator('.notice'), 'only the first 100,000 rows');
  await page.getByRole('table', { name: 'Rows' }).press('End');
  await sees(page.getByRole('cell').last(), 'row 100000');
  expect(await page.getByRole('row').count()).toBeLessThan(200);
  await look('grid');
});

test('the plan shows what each source sent', async () => {
  const { page, look, press, sees, run } = await open();
  await run(JOIN, 'Control+Shift+Enter');
  await sees(page.locator('.remote h3'), /^(?=.*shop)(?=.*files)/s);
  await sees(page.locator('.edge.measured'), /\d rows\s+\d+ B · [\d.]+ m?s/);
  await look('plan');
  await press('Explain');
  await sees(page.getByRole('status'), 'Not run');
});

test('Explain, Analyze and its shortcut do not write', async () => {
  const { page, press, editor, sees, run, direct } = await open();
  for (const start of [
    () => press('Explain'),
    () => press('Analyze'),
    () => editor.press('Control+Shift+Enter'),
  ]) {
    await run('select count(*) from shop.orders');
    await sees(page.getByRole('cell'), /^4$/);
    await editor.fill('select 1; delete from shop.orders');
    await start();
    await sees(page.getByRole('alert'), 'only a query can be explained');
    await sees(page.locator('.cm-lintRange-error'), /^delete$/);
  }
  expect(await direct('select count(*) from orders')).toEqual([['4']]);
});

test('a query is cancelled from the editor and from the list, and the history opens it', async () => {
  const { page, look, press, editor, sees, run, go, sleepers } = await open();
  await run('select * from shop.slow');
  await expect.poll(sleepers, SOON).toBe(1);
  await look('running');
  await press('Cancel');
  await sees(page.getByRole('status'), 'Cancelled');
  await expect.poll(sleepers, SOON).toBe(0);
  await run('select n from shop.slow');
  await go('Activity');
  await sees(page.getByRole('table', { name: 'Running' }), 'select n from shop.slow');
  await look('activity');
  await press('Cancel');
  await expect.poll(sleepers, SOON).toBe(0);
  await page.getByRole('row', { name: 'select * from' }).getByRole('button').click();
  await sees(editor, 'select * from shop.slow');
});

test('status, and adding a connector of each type', async () => {
  const { page, look, press, sees, go } = await open();
  await go('Status');
  await sees(page.getByRole('table', { name: 'Connectors' }), /up\s+PostgreSQL 17/);
  await sees(page.getByRole('table', { name: 'Listeners' }), 'psql -h 127.0.0.1');
  await press('Reload the config');
  await sees(page.getByRole('status'), 'read again');
  await look('status');
  await go('Add a connector');
  await page.getByLabel('Name').fill('crm');
  await page.getByLabel('connection_string').fill(await createDatabase());
  await press('Test the connection');
  await sees(page.getByLabel('TOML'), /\[connectors\.crm\].*\$\{CRM_PASSWORD\}/s);
  await sees(page.getByRole('status'), /^connected/);
  await look('add');
  for (const [type, field] of Object.entries({
    File: 'base_path',
    REST: 'base_url',
    LLM: 'model',
    Snowflake: 'database',
  })) {
    await page.getByLabel('Type').first().selectOption(type);
    await page.locator(`[name="parameters.${field}"]`).waitFor({ state: 'attached' });
    await look(`add-${type}`);
  }
});

test('a user sees only what the roles allow', async () => {
  const { page, sees } = await open('bob');
  await sees(page.locator('aside summary'), /^shop\s*PostgreSQL\|orders$/);
  await sees(page.getByRole('navigation').getByRole('link'), /^Query\|Activity\|Status$/);
});
