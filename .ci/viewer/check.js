// Uses the viewer in Chromium and in Firefox: `npm run build && node .ci/viewer/check.js`.
const assert = require('node:assert/strict');
const { after, before, describe } = require('node:test');
const { scratch, startViewer } = require('../../spec/cli/command');
const { launch, NAMES } = require('./browser');
const { runShop } = require('./shop/run');
const { shopLog } = require('./shop-log');
const { Tab } = require('./tab');

const CHECKS = ['application', 'screens', 'navigation', 'text'];

describe('the viewer', { concurrency: true }, () => {
  const files = scratch();
  const shared = {};
  before(async () => {
    shared.example = await startViewer([files.save(shopLog), '--root', '/home/ann/my shop']);
    shared.shop = await runShop();
  });
  after(async () => {
    await Promise.all(Object.values(shared).map(({ stop }) => stop()));
    files.remove();
  });

  for (const name of NAMES) {
    describe(`in ${name}`, { concurrency: false }, () => {
      const isDark = name === 'Firefox';
      let browser;
      before(async () => (browser = await launch(name, isDark)));
      after(() => browser?.close());

      async function open(t, url) {
        const tab = await Tab.open(browser, url);
        t.after(async () => {
          await tab.page.close();
          assert.deepEqual(tab.faults, []);
        });
        return tab;
      }
      async function viewer(t, log, ...args) {
        const started = await startViewer([...(log ? [files.save(log)] : []), ...args]);
        t.after(started.stop);
        return started;
      }
      const view = async (t, log, screen = '') =>
        open(t, `${(await viewer(t, log)).url}#/${screen}`);
      const tools = { name, isDark, files, shared, open, viewer, view };
      for (const each of CHECKS) require(`./checks/${each}`)(tools);
    });
  }
});
