const assert = require('node:assert/strict');
const { copyFileSync } = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');

/** By `moduleResolution`. */
const SETUPS = {
  node10: { module: 'commonjs', endings: ['ts'] },
  node16: { module: 'node16', endings: ['ts', 'mts'] },
  nodenext: { module: 'nodenext', endings: ['ts', 'mts'] },
  bundler: { module: 'esnext', endings: ['ts'] },
};

/**
 * Compiles a user's file with `skipLibCheck` off. Errors in other packages do not count: some
 * releases of TypeORM have them without this package.
 */
function checkTypes({ folder }, name = 'types', resolutions = ['node10', 'node16', 'bundler']) {
  copyFileSync(join(folder, `${name}.ts`), join(folder, `${name}.mts`));
  for (const moduleResolution of resolutions) {
    const { module, endings } = SETUPS[moduleResolution];
    const setup = { module, moduleResolution };
    const { options } = ts.convertCompilerOptionsFromJson(
      { ...setup, strict: true, skipLibCheck: false, target: 'es2021', lib: ['es2021'] },
      folder,
    );
    const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
    const roots = endings.map((ending) => join(folder, `${name}.${ending}`));
    const program = ts.createProgram(roots, options, host);
    const errors = program
      .getSourceFiles()
      .filter(({ fileName }) => !/\/node_modules\/(?!typeorm-tracing\/)/.test(fileName))
      .flatMap((file) => ts.getPreEmitDiagnostics(program, file));
    assert.ok(
      errors.length === 0,
      `With moduleResolution ${setup.moduleResolution}:\n${ts.formatDiagnostics(errors, host)}`,
    );
  }
}

module.exports = { checkTypes };
