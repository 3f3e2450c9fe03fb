const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');

/** Only a failure takes this long. */
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 60_000);

/** Tries until the assertions pass. */
async function eventually(check) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(20)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** The page as a user has it. It notes each error, dialog and request to anywhere but its own address. */
class Tab {
  faults = [];

  static async open(browser, url) {
    const tab = new Tab();
    const page = (tab.page = await browser.newPage());
    tab.url = url.split('#')[0];
    page.setDefaultTimeout(PATIENCE_MS);
    page.on('pageerror', (error) => tab.faults.push(error.message));
    page.on('dialog', (dialog) => tab.faults.push(dialog.message()) && dialog.dismiss());
    page.on('console', (message) => {
      if (/Content.Security/.test(message.text())) tab.faults.push(message.text());
    });
    page.on('request', (request) => {
      const asked = request.url();
      if (!asked.startsWith(tab.url) && !asked.startsWith('data:')) tab.faults.push(asked);
    });
    await page.goto(url);
    return tab;
  }

  go(screen) {
    return this.page.evaluate((hash) => location.assign(hash), `#/${screen}`);
  }

  back() {
    return this.page.evaluate(() => history.back());
  }

  resize(width, height = 720) {
    return this.page.setViewport({ width, height });
  }

  texts(selector) {
    return this.page.$$eval(selector, (all) => all.map((each) => each.textContent));
  }

  see(text, selector = '#app') {
    return eventually(async () => {
      const shown = (await this.texts(selector)).join('\n');
      assert.ok(text.test?.(shown) ?? shown.includes(text), `No "${text}" in: ${shown}`);
    });
  }

  /** Waits until the rows begin with these texts, and there are no others. */
  rowsAre(expected, selector = '[data-row]') {
    return eventually(async () => {
      const texts = await this.texts(selector);
      assert.deepEqual(
        texts.map((text, at) => text.slice(0, expected[at]?.length)),
        expected,
      );
    });
  }

  /** The first that has this text. */
  find(text, selector = 'a, button, summary') {
    return eventually(async () => {
      const found = await this.page.evaluateHandle(
        (selector, text) =>
          [...document.querySelectorAll(selector)].find((each) => each.textContent.includes(text)),
        selector,
        text,
      );
      assert.ok(found.asElement(), `No ${selector} with "${text}"`);
      return found.asElement();
    });
  }

  click(text, selector) {
    return eventually(async () => (await this.find(text, selector)).click());
  }

  async hrefOf(text) {
    return (await this.find(text, 'a')).evaluate((link) => link.getAttribute('href'));
  }

  async press(...keys) {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  async shortcut(key) {
    await this.page.keyboard.down('Control');
    await this.press(key);
    await this.page.keyboard.up('Control');
  }

  async filter(text) {
    await this.click('', 'input[type=search]');
    await this.shortcut('a');
    await this.press('Backspace');
    await this.page.keyboard.type(text);
  }

  focusIs(text) {
    return this.rowsAre([text], ':focus');
  }

  /** What is on the clipboard. */
  async pasted() {
    const box = await this.page.evaluateHandle(() =>
      document.body.appendChild(document.createElement('textarea')),
    );
    await box.focus();
    await this.shortcut('v');
    return box.evaluate((each) => (each.remove(), each.value));
  }

  /** Fails if anything lies beside the window. */
  async fits() {
    const beside = await this.page.$$eval('#app *', (all) =>
      all
        .filter((each) => each.getBoundingClientRect().right > document.body.clientWidth + 1)
        .map((each) => each.outerHTML.slice(0, 80)),
    );
    assert.deepEqual(beside, []);
  }
}

module.exports = { eventually, Tab };
