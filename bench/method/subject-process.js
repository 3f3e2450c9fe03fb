const { fork } = require('node:child_process');
const { join } = require('node:path');
const { pin } = require('./pinning');

const ROOT = join(__dirname, '../..');

/** One variant, alive in a process of its own. It answers one question at a time. */
class SubjectProcess {
  #child;
  #ended;
  #pending;

  /** @param setup A variant, with the `workload` that it runs and that workload's settings. */
  constructor(setup) {
    this.setup = setup;
    this.#child = fork(join(__dirname, '../subject/main.js'), {
      cwd: ROOT,
      // V8 shrinks the young generation of a process that waits for the others, and one that keeps
      // nothing alive never grows it again: it would collect eight times as often as they do.
      execArgv: ['--expose-gc', '--min-semi-space-size=16'],
      // A copy of dist/ outside the checkout has to find the same TypeORM.
      env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') },
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.#child.on('message', ({ answer, error }) => {
      if (error === undefined) this.#pending.resolve(answer);
      else this.#fail(error);
    });
    this.#child.on('error', (error) => this.#fail(error.message));
    this.#ended = new Promise((resolve) => this.#child.on('exit', resolve));
    void this.#ended.then(() => this.#fail('its process ended'));
  }

  /** Runs one of the commands of subject/main.js. */
  ask(command, argument) {
    return new Promise((resolve, reject) => {
      this.#pending = { resolve, reject };
      this.#child.send({ command, argument });
    });
  }

  async start() {
    this.address = await this.ask('start', this.setup);
  }

  pin() {
    pin(this.#child.pid);
  }

  stop() {
    this.#child.kill();
    return this.#ended;
  }

  #fail(reason) {
    this.#pending?.reject(new Error(`${this.setup.id}: ${reason}`));
  }
}

/** Starts a process for each setup, gives them to `use`, and ends them whatever happens. */
async function withSubjects(setups, use) {
  const subjects = setups.map((setup) => new SubjectProcess(setup));
  try {
    await Promise.all(subjects.map((subject) => subject.start()));
    return await use(subjects);
  } finally {
    await Promise.all(subjects.map((subject) => subject.stop()));
  }
}

module.exports = { withSubjects };
