// Saves a picture of each screen, wide and narrow, light and dark: `node .ci/viewer/pictures.js FOLDER`.
// The one named `manual` is docs/images/viewer.png.
const { mkdirSync } = require('node:fs');
const { join } = require('node:path');
const { startViewer } = require('../../spec/cli/command');
const { launch, NAMES } = require('./browser');
const { runShop } = require('./shop/run');
const { Tab } = require('./tab');

/** The run whose viewer shows it, its address, what to click, and a text that is there at the end. */
const SCREENS = {
  requests: ['info', 'requests', [], 'GET /orders'],
  manual: ['info', 'requests', ['GET /spending', '6 ×'], 'Copy', 'q=globex'],
  plan: ['plans', 'requests', ['GET /spending', '6 ×'], 'Copy', 'q=globex'],
  transactions: ['info', 'requests', ['POST /checkout'], 'Transaction 3'],
  loop: ['info', 'requests', ['POST /orders/import'], 'Transactions'],
  cancelled: ['info', 'requests', ['GET /export'], 'after the end'],
  failed: ['info', 'requests', ['POST /users', 'INSERT'], 'Copy'],
  queries: ['plans', 'queries', ['SQL and plan'], 'Copy', 'q=orders+userId+where'],
  routes: ['info', 'queries', [], 'Per request', 'by=route'],
  findings: ['plans', 'findings', [], 'In tests'],
  warn: ['warn', 'requests', [], 'unknown'],
  'warn-request': ['warn', 'requests', ['GET /customers'], 'not in the log'],
  empty: ['empty', 'requests', [], 'Waiting'],
};

async function saveAll(browser, shop, fileOf) {
  for (const [name, [run, path, clicks, sign, query = '']] of Object.entries(SCREENS)) {
    const tab = await Tab.open(browser, `${shop[run].viewer.url}#/${path}?${query}`);
    for (const text of clicks) await tab.click(text, '.row-link, .timeline summary, button');
    await tab.see(sign);
    await tab.page.mouse.move(0, 0);
    for (const width of [1100, 400]) {
      await tab.resize(width, 400);
      await tab.page.screenshot({ path: fileOf(`${name}-${width}`), fullPage: true });
    }
    await tab.page.close();
  }
}

async function main(folder) {
  mkdirSync(folder, { recursive: true });
  const shop = await runShop();
  shop.empty = { viewer: await startViewer() };
  try {
    for (const name of NAMES) {
      for (const scheme of ['light', 'dark']) {
        const browser = await launch(name, scheme === 'dark');
        const fileOf = (screen) => join(folder, `${screen}-${name}-${scheme}.png`);
        await saveAll(browser, shop, fileOf).finally(() => browser.close());
      }
    }
  } finally {
    await Promise.all([shop.stop(), shop.empty.viewer.stop()]);
  }
}

void main(process.argv[2]);
