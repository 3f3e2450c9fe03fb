const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const { chromium } = require('playwright-core');

/** The Chromium that `CHROMIUM` names, or the one on the PATH. */
function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath)
    throw new Error('Install chromium, or set CHROMIUM to a browser of its family');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}

module.exports = { launch };
