// A log's text stays text, can be read whole, and is copied as it is.
const assert = require('node:assert/strict');
const { join } = require('node:path');
const { test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { run } = require('../../../spec/cli/command');
const { about, finding, nPlusOne, request, statement } = require('../../../spec/cli/lines');

/** A request with this text in each place that the page shows. */
function logWith(text, more) {
  const [sql, caller] = [`SELECT ${text}`, `javascript:alert(1)//${text}:1`];
  const failure = { message: 'query failed', error: { message: text }, parameters: [text] };
  const lines = [
    statement(sql, 1, { ...failure, caller, tenant: text }),
    { message: 'query plan', ...about(sql), plan: { step: text, table: text } },
    nPlusOne(sql, { caller, hint: `${text} \`${text}\``, createIndex: text }),
  ];
  return request(`GET /${text}`, lines, { requestId: text, ...more });
}

/** Goes to each screen, and opens all that can be opened. */
async function onEachScreen(tab, check) {
  for (const [link, sign, opens] of [
    ['Requests', '1 request'],
    ['GET /', 'Fold repeats', 2],
    ['Queries', 'By query', 1],
    ['Findings', 'Its requests', 1],
  ]) {
    await tab.click(link);
    await tab.see(sign);
    for (const control of await tab.page.$$('summary, [aria-expanded]')) await control.click();
    await tab.rowsAre(Array(opens ?? 0).fill('Plan'), '.plan');
    await check();
  }
}

module.exports = ({ name, files, open, view }) => {
  for (const kind of ['page', 'saved report']) {
    test(`keeps a log's text as text in the ${kind}`, async (t) => {
      const markup = '</script><!--<img/src=x/onerror=alert(1)>';
      const more = { trace_id: 'abc', trace_url: 'javascript:alert(1)', timestamp: 9e15 };
      const log = logWith(`${markup}\u202e`, more);
      const report = join(files.folder, `${name}.html`);
      if (kind !== 'page') assert.equal(run(['view', '--out', report], log).status, 0);
      const tab = await (kind === 'page' ? view(t, log) : open(t, pathToFileURL(report).href));
      await onEachScreen(tab, async () => {
        await tab.see(`${markup}\\u202e`);
        assert.doesNotMatch((await tab.texts('#app'))[0], /\u202e/);
        assert.deepEqual(await tab.texts('img'), []);
        const hrefs = await tab.page.$$eval('a', (all) => all.map((a) => a.getAttribute('href')));
        assert.deepEqual(
          hrefs.filter((href) => !/^(?:#\/|vscode:\/\/file\/[^/])/.test(href)),
          [],
        );
      });
    });
  }

  test('keeps long text inside a window of any width', async (t) => {
    const tab = await view(t, logWith('very_long_'.repeat(30)));
    await onEachScreen(tab, async () => {
      for (const width of [360, 640, 970, 1200]) {
        await tab.resize(width);
        await tab.fits();
      }
    });
  });

  test("sets a hint's code as code, and copies it whole", async (t) => {
    const code = `select([${"'a  <b>', ".repeat(100)}]) // all\nrun()`;
    const createIndex = 'CREATE INDEX `IDX_1` ON `orders` (`total`)';
    const hint = `Use \`${code}\`.`;
    const tab = await view(
      t,
      [finding('missingIndex', 'missing index', { hint, createIndex })],
      'findings',
    );
    for (const text of [code, createIndex]) {
      await tab.click(text, '.fix code');
      await tab.shortcut('c');
      assert.equal(await tab.pasted(), text);
    }
  });

  test("copies each dialect's operators and names as they are, and says if SQL was cut", async (t) => {
    const whole = ['SELECT a ?| $1, a ?& $2 FROM t', 'SELECT * FROM #tmp WHERE a = @0'];
    const all = [...whole, 'SELECT a, b… FROM t'];
    const tab = await view(
      t,
      request(
        'GET /',
        all.map((sql) => statement(sql, 1)),
      ),
    );
    await tab.click('GET /');
    for (const sql of all) {
      await tab.click(sql, 'summary');
      await tab.rowsAre([whole.includes(sql) ? 'To run it' : 'Shortened'], '.sql-block p');
      await tab.click('Copy');
      await tab.see('Copied');
      assert.equal((await tab.pasted()).replaceAll('\n', ' '), sql);
      await tab.click(sql, 'summary');
    }
  });
};
