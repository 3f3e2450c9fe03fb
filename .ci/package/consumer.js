const assert = require('node:assert/strict');
const { cpSync, existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { run } = require('./run');

const NOT_NEEDED = [
  ...['express', 'fastify', '@nestjs/common', '@nestjs/core', 'rxjs'],
  ...['pino', 'jest', 'expect', 'cls-hooked'],
];

/** A user's project, with the files of programs/ in it. */
class Consumer {
  #environment;

  constructor(folder, environment, manifest = {}) {
    this.folder = folder;
    this.#environment = environment;
    cpSync(join(__dirname, 'programs'), folder, { recursive: true });
    this.write('package.json', JSON.stringify({ private: true, ...manifest }));
  }

  install(packages) {
    const strict = ['--no-legacy-peer-deps', '--strict-peer-deps', '--save-exact'];
    run('npm', ['install', ...strict, '--prefer-offline', '--no-audit', ...packages], {
      cwd: this.folder,
      env: { ...process.env, ...this.#environment },
    });
  }

  /** Installs packages of which none may bring in an optional peer. */
  installAlone(packages) {
    this.install(packages);
    const unwanted = NOT_NEEDED.flatMap((name) => [name, `@types/${name}`]).filter((name) =>
      existsSync(join(this.folder, 'node_modules', name)),
    );
    assert.deepEqual(unwanted, [], `It also installed ${unwanted.join(', ')}`);
  }

  write(file, text) {
    writeFileSync(join(this.folder, file), text);
  }

  /** What the program prints. It must succeed without a warning. */
  node(...args) {
    const { stdout, stderr } = run(process.execPath, args, { cwd: this.folder, timeout: 60_000 });
    assert.equal(stderr, '', `node ${args.join(' ')} warned:\n${stderr}`);
    return stdout;
  }
}

module.exports = { Consumer };
