// Runs the built command, as a user does.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { jsonLines } = require('./lines');

const MAIN = join(__dirname, '../..', require('../../package.json').bin['typeorm-tracing']);

const bytesOf = (log) => (Array.isArray(log) ? jsonLines(log) : log);

function run(args, log = '', env = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [MAIN, ...args], {
    input: bytesOf(log),
    env: { ...process.env, COLUMNS: '100', ...env },
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  return { status, stdout, stderr };
}

function digestOf(log, ...args) {
  const { status, stdout, stderr } = run(['digest', '--json', ...args], log);
  if (status !== 0 || stderr !== '') throw new Error(`digest exited with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** A folder for logs, and its removal. */
function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'typeorm-tracing-cli-'));
  let files = 0;
  function save(log, name = `${(files += 1)}.log`) {
    writeFileSync(join(folder, name), bytesOf(log));
    return join(folder, name);
  }
  return { folder, save, remove: () => rmSync(folder, { recursive: true }) };
}

/** A running `view`, on a free port unless `args` name one. */
async function startViewer(args = []) {
  const child = spawn(process.execPath, [MAIN, 'view', '--port', '0', ...args]);
  const closed = once(child, 'close');
  let [output, errors] = ['', ''];
  child.stderr.on('data', (text) => (errors += text));
  const url = await new Promise((resolve, reject) => {
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output += text;
      const address = /^The viewer is at (\S+)\n/.exec(output);
      if (address) resolve(address[1]);
    });
    void closed.then(() => reject(new Error(`view ended: ${errors}`)));
  });
  return {
    url,
    child,
    output: () => output,
    write: (log) => child.stdin.write(bytesOf(log)),
    ask: async (question) => (await fetch(`${url}api/${question}`)).json(),
    stop: () => child.kill() && closed,
  };
}

module.exports = { digestOf, MAIN, run, scratch, startViewer };
