// From a running application to the page.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { run } = require('../../../spec/cli/command');
const { REQUESTS, ROOT } = require('../shop/run');
const { eventually } = require('../tab');

const costOf = ({ dbTimeMs, idleMs, waitMs }) => dbTimeMs ?? idleMs ?? waitMs;

const cardsOn = (tab) =>
  tab.page.$$eval('.finding', (cards) =>
    cards.map((card) => {
      const text = (selector) => card.querySelector(selector)?.textContent;
      const [, time, unit, times = 1] = /^([\d.]+) (m?s)(?: · (\d+) times)?$/.exec(text('.number'));
      const ms = time * (unit === 's' ? 1000 : 1);
      return { message: text('h3'), caller: text('.caller'), times: Number(times), ms };
    }),
  );

module.exports = ({ name, files, shared, open }) => {
  const shop = (t, level, screen = '') => open(t, `${shared.shop[level].viewer.url}#/${screen}`);

  for (const level of ['info', 'warn']) {
    test(`lists the findings that onFinding saw, with their counts and costs, at ${level}`, async (t) => {
      const { findings } = shared.shop[level];
      const tab = await shop(t, level, 'findings');
      await tab.rowsAre(['unbounded read'], '.apart ~ .finding');
      const cards = await cardsOn(tab);
      for (const { message, caller, times, ms } of cards) {
        const own = findings.filter((each) => each.message === message && each.caller === caller);
        const seenMs = own.reduce((sum, each) => sum + costOf(each), 0);
        assert.equal(times, own.length, message);
        // The page shows three digits.
        assert.ok(Math.abs(ms - seenMs) <= 0.01 + seenMs / 200, `${message}: ${ms}, ${seenMs}`);
      }
      assert.equal(
        cards.reduce((sum, { times }) => sum + times, 0),
        findings.length,
      );
      assert.equal(cards[0].message, 'limit cuts a join');
      assert.equal(cards.find(({ message }) => message === 'n+1 queries').times, 6);
      await tab.see(/id [\da-f]{16}/, '.finding');
    });
  }

  test('marks each request that made a mistake, and no other, though all have one id', async (t) => {
    const tab = await shop(t, 'info');
    const routes = REQUESTS.map((each) => each.replace('/0', '/:id'));
    await tab.rowsAre(routes.toReversed());
    const marks = await tab.texts('td.badges');
    for (const { message } of shared.shop.info.findings) {
      const seen = shared.shop.info.findings.filter(
        (each) => each.message === message && each.route,
      );
      assert.deepEqual(
        routes
          .filter((_, at) => marks.at(-1 - at).includes(message))
          .map((each) => each.split(' ')[1]),
        [...seen.map(({ route }) => route)],
      );
    }
    await tab.filter('health');
    await tab.rowsAre(['0'], '[data-label=Statements]');
  });

  test('gives no figure that a log at warn lacks', async (t) => {
    const tab = await shop(t, 'warn', 'requests?q=customers');
    await tab.see('an unmarked request may have one too');
    await tab.see('GET /customers');
    const figures = await tab.texts('[data-label=Statements], [data-label=Database]');
    assert.deepEqual([...new Set(figures)], ['unknown']);
    await tab.click('GET /customers');
    await tab.see(/DatabaseunknownStatementsunknown$/, 'dl');
    await tab.see(/r-17tenant: acme$/, '.heading p');
  });

  test('finds requests by failure, status and custom field', async (t) => {
    const tab = await shop(t, 'info');
    await tab.click('Failed');
    await tab.rowsAre(['GET /export', 'GET /users/:id', 'POST /users']);
    await tab.filter('409');
    await tab.rowsAre(['POST /users']);
    await tab.go('requests');
    await tab.filter('tenant: globex');
    await tab.rowsAre(['GET /spending']);
    assert.deepEqual(await tab.texts('.fields'), ['tenant: globex']);
  });

  test('keeps the statements after a hang-up or a response in their request', async (t) => {
    const tab = await shop(t, 'info');
    for (const [route, status] of [
      ['GET /export', 'cancelled'],
      ['POST /visits', '200'],
    ]) {
      await tab.click(route);
      await tab.rowsAre([`${route} ${status}`], 'h2');
      await tab.rowsAre(['SELECT COUNT', 'after the endSELECT COUNT']);
      await tab.see('Statements2', 'dl');
      await tab.back();
    }
  });

  test('shows parallel transactions as they ran, and folds a loop of them', async (t) => {
    const tab = await shop(t, 'info');
    await tab.click('POST /checkout');
    await tab.see('Transaction 3');
    const rows = await tab.texts('.inside .what');
    const told = [1, 2, 3].map((number) => {
      const own = rows.filter((row) => row.startsWith(`T${number}`));
      const ending = /COMMIT|ROLLBACK/.exec(own.at(-1))[0];
      assert.ok(rows.includes(`Transaction ${number}, ended by ${ending}`));
      return own
        .join()
        .match(/START|pg_sleep|COMMIT|ROLLBACK/g)
        .join(' ');
    });
    assert.deepEqual(
      told.sort(),
      ['COMMIT', 'COMMIT', 'ROLLBACK'].map((end) => `START pg_sleep ${end}`),
    );
    await tab.back();
    await tab.click('POST /orders/import');
    await tab.see('Transactions 1–12, ended by COMMIT');
    await tab.rowsAre(['START', 'INSERT', 'COMMIT'].map((verb) => `T1–1212 ×${verb}`));
  });

  async function rowsOfCopied(tab, level) {
    await tab.see('Ready to run');
    await tab.click('Copy');
    await tab.see('Copied');
    return (await shared.shop[level].client.query(await tab.pasted())).rows;
  }

  test('copies SQL that runs, with the values that are typed or logged', async (t) => {
    const tab = await shop(t, 'info');
    await tab.click('GET /users/:id');
    await tab.click('SELECT', '.timeline summary');
    await tab.rowsAre(['WHERE ((User.id =', 'LIMIT'], '.blanks label');
    await tab.see('To run it, give each value');
    await tab.click('', '.blanks input');
    await tab.press('3', 'Tab', '1');
    assert.deepEqual(await rowsOfCopied(tab, 'info'), [{ User_id: 3, User_name: 'Ann 3' }]);

    const logged = await shop(t, 'plans', 'requests?q=globex');
    await logged.click('GET /spending');
    await logged.click('6 ×');
    const orders = await rowsOfCopied(logged, 'plans');
    assert.deepEqual(
      orders.map((row) => row.Order_userId),
      [1, 1, 1, 1, 1, 1],
    );
  });

  test('shows a plan and its missing index together, wherever one of them is', async (t) => {
    const tab = await shop(t, 'plans', 'requests?q=globex');
    await tab.click('GET /spending');
    await tab.see(/^missing index\S+:\d+$/m, '.finding header');
    await tab.click('6 ×');
    await tab.see(/scan orders.*missing index CREATE INDEX/, '.plan');
    await tab.click('missing index');
    await tab.rowsAre(['missing index'], '.finding');
    await tab.click('plan', 'summary');
    await tab.see('scan orders', '.plan');
    await tab.click('Its query');
    await tab.rowsAre(['SELECT']);
    await tab.click('SQL and plan');
    await tab.see(/scan orders.*missing index CREATE INDEX/, '.plan');
  });

  test('shows the source around a finding, but not in a saved report', async (t) => {
    const code = 'const own = await orders.find(';
    const tab = await shop(t, 'info', 'findings');
    await tab.see(code, '.source [aria-current=true]');
    const report = join(files.folder, `${name}-shop.html`);
    const log = shared.shop.info.viewer.output();
    assert.equal(run(['view', '--root', ROOT, '--out', report], log).status, 0);
    assert.ok(!readFileSync(report, 'utf8').includes(code));
    const cards = await cardsOn(tab);
    const saved = await open(t, `${pathToFileURL(report).href}#/findings`);
    await eventually(async () => assert.deepEqual(await cardsOn(saved), cards));
  });
};
