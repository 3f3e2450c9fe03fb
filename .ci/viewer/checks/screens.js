// What each screen shows, from logs with exact figures.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { test } = require('node:test');
const { finding, request, statement, times } = require('../../../spec/cli/lines');
const { ALL, TRACE } = require('../shop-log');

module.exports = ({ isDark, shared, open, viewer, view }) => {
  test('sorts and filters requests, and keeps both over a reload', async (t) => {
    const tab = await open(t, shared.example.url);
    await tab.rowsAre(ALL);
    await tab.click('Statements');
    await tab.rowsAre(['POST /orders', 'GET /reports/largest', ...ALL.slice(2)]);
    await tab.filter('reports.ts');
    await tab.rowsAre(['POST /orders', 'GET /reports/largest']);
    await tab.page.reload();
    await tab.rowsAre(['POST /orders', 'GET /reports/largest']);
    await tab.click('Failed');
    await tab.see('No request matches');
    const background = await tab.page.$eval('html', (all) => getComputedStyle(all).backgroundColor);
    assert.equal(Number(/\d+/.exec(background)[0]) < 128, isDark);
  });

  test('shows a request on a time line, with its fix and its links', async (t) => {
    const tab = await open(t, shared.example.url);
    await tab.click('POST /orders');
    await tab.see('Load the relation "orders"');
    await tab.rowsAre(['T1START', 'T1SELECT', 'T16 ×planSELECT', 'T16 ×UPDATE', 'T1COMMIT']);
    assert.equal(await tab.hrefOf('Open the trace'), TRACE.trace_url);

    const boxOf = async (selector) => (await tab.page.$(selector)).boundingBox();
    const lane = await boxOf('summary .lane');
    const timesOf = ({ x, width }) =>
      [x - lane.x, width].map((pixels) => Math.round((41.95 * pixels) / lane.width));
    assert.deepEqual(timesOf(await boxOf('summary .bar.wait')), [1, 8]);
    assert.deepEqual(timesOf(await boxOf('.lane .bar.transaction')), [9, 32]);

    const caller = 'src/reports.ts:23';
    assert.equal(await tab.hrefOf(caller), `vscode://file/home/ann/my%20shop/${caller}`);
    await tab.page.select('select', 'WebStorm');
    await tab.find(caller, 'a[href^="webstorm://open?file=%2Fhome"]');
    await tab.click('Every statement');
    await tab.rowsAre(times(15, () => 'T1'));
  });

  test('leads from a query, a table and a finding to their requests', async (t) => {
    const tab = await open(t, `${shared.example.url}#/queries`);
    await tab.filter('orders Order WHERE ((Order.userId');
    await tab.rowsAre(['SELECT … FROM orders Order']);
    await tab.click('SELECT');
    await tab.rowsAre(['POST /orders']);

    await tab.click('Queries');
    await tab.click('Table');
    await tab.rowsAre(['orders', 'users', 'products', '(none)']);
    await tab.click('products');
    await tab.rowsAre(['POST /orders']);

    await tab.click('Findings');
    await tab.see('The fix for unboundedRead.');
    await tab.click('Its requests');
    await tab.rowsAre(['GET /reports/largest']);
  });

  test("shows any kind's own fields, and a request's wrong results first", async (t) => {
    const holder = { caller: 'src/pay.ts:9', requestId: 'r-7', route: '/pay', heldMs: 1800 };
    const log = request('GET /', [
      finding('lockWait', 'waited for a lock', { waitMs: 1700, holder }),
      ...times(2, () =>
        finding('reusedParameter', 'parameter overwritten', { dbTimeMs: 1, parameter: 'n' }),
      ),
    ]);
    const tab = await view(t, log);
    await tab.click('GET /');
    await tab.rowsAre(['parameter overwrittenwrong result', 'waited for a lock'], '.finding');
    await tab.see(/2\.00 ms · 2 times.*parameter: n.*1\.70 s.*holder.*src\/pay\.ts:9/s);
  });

  test('warns on every screen of lines that the logger dropped', async (t) => {
    const dropped = { level: 'warn', message: 'lines dropped', count: 1200 };
    const tab = await view(t, [...request('GET /', [statement('SELECT 1', 1)]), dropped]);
    for (const [link, sign] of [
      ['GET /', 'Fold repeats'],
      ['Queries', 'By query'],
      ['Findings', 'No findings'],
      ['Requests', 'With findings'],
    ]) {
      await tab.click(link);
      await tab.see(sign);
      await tab.see('The logger dropped 1,200 lines', '[role=alert]');
    }
  });

  test('says what to do while empty, and updates live', async (t) => {
    const live = await viewer(t);
    const tab = await open(t, live.url);
    live.write('Listening on port 3000\n');
    await tab.see('The input has 1 other line');
    live.write(request('GET /first', [statement('SELECT 1', 1)]));
    await tab.rowsAre(['GET /first']);
  });

  for (const file of ['release-0.1.0.log', 'released/info.log', 'released/warn.log']) {
    test(`opens ${file}, which has no ids of the package's`, async (t) => {
      const log = readFileSync(require.resolve(`../../../spec/cli/fixtures/${file}`));
      const tab = await view(t, log, 'requests?q=n%2B1');
      await tab.see('an unmarked request may have one too');
      await tab.click('', '.row-link');
      await tab.see('n+1 queries', '.finding');
      await tab.see(file.includes('warn') ? 'Statementsunknown' : '×');
    });
  }
};
