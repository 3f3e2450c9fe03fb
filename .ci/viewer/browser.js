const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const puppeteer = require('puppeteer-core');

// Neither can look a name up, so nothing that they do in the background leaves the machine.
const BROWSERS = {
  Chromium: (isDark) => ({
    browser: 'chrome',
    executablePath: find('CHROMIUM', 'chromium'),
    args: [
      ...['--no-sandbox', '--disable-gpu', '--disable-quic', '--no-proxy-server'],
      ...['--disable-background-networking', '--disable-component-update'],
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      `--blink-settings=preferredColorScheme=${isDark ? 0 : 1}`,
    ],
  }),
  Firefox: (isDark) => ({
    browser: 'firefox',
    executablePath: find('FIREFOX', 'firefox-esr'),
    extraPrefsFirefox: {
      'network.dns.disabled': true,
      'network.trr.mode': 5,
      'network.proxy.type': 0,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'dom.push.connection.enabled': false,
      'layout.css.prefers-color-scheme.content-override': isDark ? 0 : 1,
    },
  }),
};

function find(variable, program) {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, program));
  const found = process.env[variable] ?? onPath.find(existsSync);
  if (!found) throw new Error(`Install ${program}, or set ${variable} to a browser of its family`);
  return found;
}

const launch = (name, isDark) =>
  puppeteer.launch({
    ...BROWSERS[name](isDark),
    defaultViewport: { width: 1200, height: 720 },
    timeout: 120_000,
  });

/** Both, unless `BROWSERS` names one. */
const NAMES = process.env.BROWSERS?.split(',') ?? Object.keys(BROWSERS);

module.exports = { launch, NAMES };
