// Uses the viewer in Chromium: `npm run build && node .ci/viewer/check.js`.
// With SCREENSHOTS set to a folder, it leaves a picture of each screen there, light and dark.
const assert = require('node:assert/strict');
const { join } = require('node:path');
const { after, before, test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { run, scratch, startViewer } = require('../../spec/cli/command');
const { about, finding, nPlusOne, request, statement, times } = require('../../spec/cli/lines');
const { launch } = require('./browser');
const { shopLog, TRACE } = require('./shop-log');

const files = scratch();
let browser;
let shop;

before(async () => {
  browser = await launch();
  shop = await startViewer([files.save(shopLog), '--root', '/home/ann/my shop']);
});

after(async () => {
  await Promise.all([browser?.close(), shop?.stop()]);
  files.remove();
});

/** A page that fails its test on an error, a dialog, or a request to anywhere but its own address. */
async function open(t, url) {
  const context = await browser.newContext({
    viewport: { width: 1200, height: 720 },
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const page = await context.newPage();
  const faults = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on(
    'console',
    (message) => /Content Security/.test(message.text()) && faults.push(message.text()),
  );
  await context.route(
    (asked) => !asked.href.startsWith(url.split('#')[0]),
    (route) => faults.push(route.request().url()) && route.abort(),
  );
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

async function viewer(t, args) {
  const started = await startViewer(args);
  t.after(started.stop);
  return started;
}

const see = (page, text) => page.getByText(text).first().waitFor();
const link = (page, name) => page.getByRole('link', { name }).first();

/** Waits until the rows begin with these texts, and there are no others. */
function rowsAre(page, expected) {
  const rows = page.locator('[data-row]');
  const isSo = (texts) =>
    texts.length === expected.length && expected.every((text, at) => texts[at].startsWith(text));
  return (async () => {
    for (
      const deadline = Date.now() + 60_000;
      Date.now() < deadline;
      await page.waitForTimeout(20)
    ) {
      if (isSo(await rows.allTextContents())) return;
    }
    assert.deepEqual(await rows.allTextContents(), expected);
  })();
}

async function picture(page, name) {
  if (!process.env.SCREENSHOTS) return;
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({
      path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`),
      fullPage: true,
    });
  }
}

const USERS = times(3, () => 'GET /users');
const ALL = ['GET /reports/largest', 'POST /orders', 'POST /users', ...USERS];

test('sorts and filters requests, and keeps both over a reload', async (t) => {
  const page = await open(t, shop.url);
  await rowsAre(page, ALL);
  await picture(page, 'requests');
  await link(page, 'Statements').click();
  await rowsAre(page, ['POST /orders', 'GET /reports/largest', 'POST /users', ...USERS]);
  await page.getByLabel('Filter').pressSequentially('reports.ts');
  await rowsAre(page, ['POST /orders', 'GET /reports/largest']);
  await page.reload();
  await rowsAre(page, ['POST /orders', 'GET /reports/largest']);
  await link(page, 'Failed').click();
  await see(page, 'No request matches');
  await page.getByLabel('Filter').fill('409');
  await rowsAre(page, ['POST /users']);
});

test('shows a request on a time line, with its plan, its fix and its links', async (t) => {
  const page = await open(t, shop.url);
  await link(page, 'POST /orders').click();
  await see(page, 'Load the relation "orders"');
  await page.reload();
  await rowsAre(page, ['START', 'SELECT', '6 ×planSELECT', '6 ×UPDATE', 'COMMIT']);
  await see(page, '1 transaction, committed');
  assert.equal(await link(page, 'Open the trace').getAttribute('href'), TRACE.trace_url);

  const lane = await page.locator('summary .lane').first().boundingBox();
  const wait = await page.locator('summary .bar.wait').boundingBox();
  const millisecondsOf = (pixels) => Math.round((41.95 * pixels) / lane.width);
  assert.deepEqual([wait.x - lane.x, wait.width].map(millisecondsOf), [1, 8]);

  await page.locator('summary').nth(2).click();
  await see(page, 'full scan');
  await picture(page, 'request');
  await page.getByRole('button', { name: 'Copy' }).click();
  await see(page, 'Copied');
  assert.match(
    await page.evaluate(() => navigator.clipboard.readText()),
    /^SELECT\n {2}"Order"."id".*\nFROM\n.*\$1/s,
  );

  const caller = link(page, 'src/reports.ts:23');
  assert.equal(
    await caller.getAttribute('href'),
    'vscode://file/home/ann/my%20shop/src/reports.ts:23',
  );
  await page.getByLabel('Editor').selectOption('WebStorm');
  await page.locator('a[href^="webstorm://open?file=%2Fhome"]').first().waitFor();

  await link(page, 'Every statement').click();
  await page.locator('summary').nth(14).waitFor();
  await page.setViewportSize({ width: 420, height: 720 });
  await picture(page, 'narrow');
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});

test('leads from a query, a table and a finding to their requests', async (t) => {
  const page = await open(t, `${shop.url}#/queries`);
  await page.getByRole('button', { name: 'SQL and plan' }).click();
  await see(page, 'full scan');
  await picture(page, 'queries');
  await link(page, 'SELECT * FROM orders').click();
  await rowsAre(page, ['GET /reports/largest']);

  await page.goBack();
  await link(page, 'Table').click();
  await rowsAre(page, ['orders', 'users', 'products', '(none)']);
  await picture(page, 'tables');
  await link(page, 'products').click();
  await rowsAre(page, ['POST /orders']);

  await link(page, 'Findings').click();
  await see(page, 'The fix for unboundedRead.');
  await picture(page, 'findings');
  await page.getByRole('link', { name: 'Example requests' }).nth(1).click();
  await rowsAre(page, ['POST /orders']);
});

test('works by keyboard, and follows the colour scheme', async (t) => {
  const page = await open(t, shop.url);
  await rowsAre(page, ALL);
  await page.keyboard.type('/post');
  await rowsAre(page, ['POST /orders', 'POST /users']);
  await page.keyboard.type('\njkj\n');
  await rowsAre(page, ['failedINSERT']);
  await page.keyboard.type('j\n');
  await see(page, 'duplicate key value');
  await picture(page, 'failed');
  await page.keyboard.press('3');
  await see(page, 'unbounded read');

  const background = () =>
    page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  assert.notEqual(await background(), light);
});

test('says what to do while empty, updates live, and finds the next viewer', async (t) => {
  const live = await viewer(t);
  const page = await open(t, live.url);
  live.write('Listening on port 3000\n');
  await see(page, 'The likely cause is the level');
  await picture(page, 'empty');
  live.write(request('GET /first', [statement('SELECT 1', 1)]));
  await rowsAre(page, ['GET /first']);
  await live.stop();
  await see(page, 'The viewer has stopped');
  const next = await viewer(t, ['--port', new URL(live.url).port]);
  next.write(request('GET /second', [statement('SELECT 1', 1)]));
  await rowsAre(page, ['GET /second']);
});

test('shows a page of many requests, and says when it has dropped some', async (t) => {
  const log = times(5000, () => request('GET /many', [statement('SELECT 1', 1)]));
  const page = await open(t, (await viewer(t, [files.save(log), '--keep-mb', '1'])).url);
  await see(page, /The oldest [\d,]+ requests were dropped to stay within 1 MB/);
  await link(page, 'Next').click();
  await see(page, '101 to 200 of');
  assert.equal(await page.locator('tbody tr').count(), 100);
  await page.evaluate(() => location.assign('#/requests/1'));
  await see(page, 'This request is not here');
});

test("sets a hint's code as code, and copies it whole", async (t) => {
  const code = `select([${"'a  <b>', ".repeat(500)}]) // all\nrun()`;
  const createIndex = 'CREATE INDEX `IDX_1` ON `orders` (`total`)';
  const log = [finding('missingIndex', 'missing index', { hint: `Use \`${code}\`.`, createIndex })];
  const page = await open(t, `${(await viewer(t, [files.save(log)])).url}#/findings`);
  await see(page, 'Example requests');
  const copied = [];
  for (const each of await page.locator('.fix code').all()) {
    await each.click();
    await page.keyboard.press('ControlOrMeta+c');
    copied.push(await page.evaluate(() => navigator.clipboard.readText()));
  }
  assert.deepEqual(copied, [code, createIndex]);
  await page.setViewportSize({ width: 420, height: 720 });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});

const MARKUP = '</script><!--<img/src=x/onerror=alert(1)>';
const marked = { caller: `javascript:alert(1)//${MARKUP}:1` };
const markedLog = request(
  `GET /${MARKUP}`,
  [
    statement(`SELECT ${MARKUP}`, 1, {
      ...marked,
      message: 'query failed',
      error: { message: MARKUP },
      parameters: [MARKUP],
    }),
    { message: 'query plan', ...about(`SELECT ${MARKUP}`), plan: { step: MARKUP, table: MARKUP } },
    nPlusOne(`SELECT ${MARKUP}`, {
      ...marked,
      hint: `${MARKUP} \`${MARKUP}\``,
      createIndex: MARKUP,
    }),
  ],
  { requestId: MARKUP, trace_id: 'abc', trace_url: 'javascript:alert(1)', timestamp: 9e15 },
);

for (const kind of ['page', 'saved report']) {
  test(`keeps a log's text as text in the ${kind}`, async (t) => {
    const report = join(files.folder, 'report.html');
    if (kind !== 'page') assert.equal(run(['view', '--out', report], markedLog).status, 0);
    const url =
      kind === 'page' ? (await viewer(t, [files.save(markedLog)])).url : pathToFileURL(report).href;
    const page = await open(t, url);
    for (const [screen, sign] of [
      ['requests', '1 request'],
      ['requests/1', 'Fold repeats'],
      ['queries', 'By query'],
      ['findings', 'Example requests'],
    ]) {
      await page.goto(`${url}#/${screen}`);
      await see(page, sign);
      for (const control of await page.locator('summary, [aria-expanded]').all())
        await control.click();
      if (/\/|queries/.test(screen))
        await page.locator('.plan').getByText(MARKUP).first().waitFor();
      await see(page, MARKUP);
      assert.equal(await page.locator('img').count(), 0);
      const hrefs = await page
        .locator('a')
        .evaluateAll((links) => links.map((each) => each.getAttribute('href')));
      assert.deepEqual(
        hrefs.filter((href) => !/^(?:#\/|vscode:\/\/file\/[^/])/.test(href)),
        [],
      );
    }
  });
}
