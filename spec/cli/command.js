// Runs the built command, as a user does.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { jsonLines } = require('./lines');

const MAIN = join(__dirname, '../..', require('../../package.json').bin['typeorm-tracing']);

const bytesOf = (log) => (Array.isArray(log) ? jsonLines(log) : log);

/** Not the caller's: with `NODE_EXTRA_CA_CERTS`, say, each start would take several times as long. */
const ENV = { COLUMNS: '100', SystemRoot: process.env.SystemRoot };

function run(args, log = '', env = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [MAIN, ...args], {
    input: bytesOf(log),
    env: { ...ENV, ...env },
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

/** The running command. `ended` gives what `run` does. */
function start(args) {
  const child = spawn(process.execPath, [MAIN, ...args], { env: ENV });
  let [stdout, stderr] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  const ended = once(child, 'close').then(([status]) => ({ status, stdout, stderr }));
  return {
    child,
    ended,
    output: () => stdout,
    errors: () => stderr,
    write: (log) => new Promise((written) => child.stdin.write(bytesOf(log), written)),
    stop: () => child.kill('SIGKILL') && ended,
  };
}

/** A running `view`, on a free port unless `args` name one. */
async function startViewer(args = []) {
  const viewer = start(['view', '--port', '0', ...args]);
  const url = await new Promise((resolve, reject) => {
    viewer.child.stdout.on('data', () => {
      const address = /^The viewer is at (\S+)\n/.exec(viewer.output());
      if (address) resolve(address[1]);
    });
    void viewer.ended.then(({ stderr }) => reject(new Error(`view ended: ${stderr}`)));
  });
  const ask = async (question) => (await fetch(`${url}api/${question}`)).json();
  return { ...viewer, url, ask };
}

/** What a saved report's page reads. */
const dataOf = (report) =>
  JSON.parse(/id="data">(.*?)<\/script>/.exec(readFileSync(report, 'utf8'))[1]);

module.exports = { dataOf, digestOf, ENV, MAIN, run, scratch, start, startViewer };
