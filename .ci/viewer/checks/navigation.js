// Keys, history and addresses.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { request, statement, times } = require('../../../spec/cli/lines');
const { ALL } = require('../shop-log');

module.exports = ({ shared, open, viewer }) => {
  test('works by keyboard, also after the filter and after Copy', async (t) => {
    const tab = await open(t, shared.example.url);
    await tab.rowsAre(ALL);
    await tab.page.keyboard.type('/post');
    await tab.rowsAre(['POST /orders', 'POST /users']);
    await tab.press('Escape');
    await tab.rowsAre(ALL);
    await tab.press('j', 'j', 'j', 'k');
    await tab.focusIs('POST /orders');
    await tab.press('Enter');
    await tab.see('Fold repeats');
    await tab.press('j', 'j', 'Enter');
    await tab.click('Copy');
    await tab.press('j');
    await tab.focusIs('T16 ×planSELECT');
    await tab.press('3');
    await tab.see('unbounded read');
  });

  test('shows a page of many requests, and comes back to the same place', async (t) => {
    const log = times(5000, (index) => request(`GET /${index}/`, [statement('SELECT 1', 1)]));
    const tab = await open(t, (await viewer(t, log, '--keep-mb', '1')).url);
    await tab.see(/The oldest [\d,]+ requests were dropped to stay within 1 MB/);
    await tab.click('Next');
    await tab.see('101 to 200 of');
    assert.equal((await tab.texts('tbody tr')).length, 100);
    const top = () => tab.page.evaluate(() => Math.round(scrollY));
    await (await tab.find('GET /4840/')).scrollIntoView();
    const before = await top();
    assert.ok(before > 1000);
    await tab.click('GET /4840/');
    await tab.see('Fold repeats');
    await tab.back();
    await tab.focusIs('GET /4840/');
    assert.equal(await top(), before);
  });

  for (const [kind, idOf] of [
    ['', (name) => ({ dbUnitId: name })],
    [' of an older release', () => ({ dbUnitId: undefined })],
  ]) {
    test(`never shows another request${kind} under one address after a restart`, async (t) => {
      const logOf = (name) =>
        request(`GET /${name}`, [statement(`SELECT ${name}`, 1)], { requestId: 'r' }).map(
          (line) => ({ ...line, ...idOf(name) }),
        );
      let last = await viewer(t, logOf('first'));
      const tab = await open(t, last.url);
      await tab.click('GET /first');
      await tab.see('Fold repeats');
      for (const [name, sign] of [
        ['second', 'This request is not in this log'],
        ['first', 'SELECT first'],
      ]) {
        await last.stop();
        await tab.see('The viewer has stopped');
        last = await viewer(t, logOf(name), '--port', new URL(last.url).port);
        await tab.see(sign);
      }
      await tab.page.reload();
      await tab.rowsAre(['GET /first'], 'h2');
    });
  }
};
