// Waits for the application to load TypeORM. Until then nothing else of the package is loaded.
/* eslint-disable @typescript-eslint/no-require-imports */
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';
import type * as Hook from './hook';
import { note } from './notes';

type Exports = Partial<Hook.Typeorm> & { default?: { prototype: JestRuntime } };

interface JestRuntime {
  requireModule: (this: JestRuntime, from: string, name?: string, ...rest: unknown[]) => Exports;
  teardown: (this: JestRuntime) => void;
  requireActual(from: string, name: string): unknown;
}

/** The second is there in releases that have no DataSource. */
const TYPEORM_FILE = /[\\/](?:data-source[\\/]DataSource|connection[\\/]Connection)(?:\.js)?$/;
const JEST_FILE = /[\\/]jest-runtime[\\/]build[\\/]index\.js$/;
const TOO_OLD = /^0\.(?:[0-2]\.|3\.(?:\d|1[0-7])\b)/;

/** Whether that file is TypeORM's, and of a release that can be traced. */
function isSupported(file: string): boolean {
  try {
    const manifest = readFileSync(join(file, '../../package.json'), 'utf8');
    const { name, version } = JSON.parse(manifest) as { name: string; version: string };
    if (!name.endsWith('typeorm')) return false;
    if (!TOO_OLD.test(version)) return true;
    note('unsupported', version);
  } catch {
    // The application has a file of that name.
  }
  return false;
}

const internals = Module as unknown as {
  _cache: Record<string, Module>;
  _resolveFilename: (this: unknown, request: string, ...rest: unknown[]) => string;
  prototype: { load: (this: Module, ...args: unknown[]) => unknown };
};

/** In a workspace, this package's folder may lead to another TypeORM than the application's, or none. */
function withTypeormOf<Result>(file: string, load: () => Result): Result {
  const resolve = internals._resolveFilename;
  internals._resolveFilename = function (request, ...rest) {
    const name = request === 'typeorm' ? join(file, '../../index.js') : request;
    return resolve.call(this, name, ...rest);
  };
  try {
    return load();
  } finally {
    internals._resolveFilename = resolve;
  }
}

/** Jest loads TypeORM anew in each test file's sandbox, and so this package has to be loaded there. */
function hookJest(runtime: JestRuntime): void {
  const { requireModule, teardown } = runtime;
  const hooks = new WeakMap<JestRuntime, (typeof Hook)[]>();
  const wrapper: JestRuntime['requireModule'] = function (from, name, ...rest) {
    const exports = requireModule.call(this, from, name, ...rest);
    if (!name || !TYPEORM_FILE.test(name) || !isSupported(join(from, '..', name))) return exports;
    try {
      const hook = this.requireActual(__filename, './hook') as typeof Hook;
      hook.hookTypeorm(exports);
      hooks.set(this, [...(hooks.get(this) ?? []), hook]);
    } catch (error) {
      // The test may have mocked any module that the package needs.
      note('failed', String(error).split('\n')[0]);
    }
    return exports;
  };
  // Otherwise each file of a worker would be slower than the one before.
  runtime.teardown = function () {
    for (const hook of hooks.get(this) ?? []) hook.release();
    teardown.call(this);
  };
  // By this name Jest takes its frames for its own, and leaves them out of a failure's stack.
  runtime.requireModule = Object.defineProperty(wrapper, 'name', {
    value: 'jest-runtime/build/requireModule',
  });
}

function onLoaded({ filename, exports }: { filename: string; exports: Exports }): void {
  if (JEST_FILE.test(filename) && exports.default) hookJest(exports.default.prototype);
  else if (TYPEORM_FILE.test(filename) && isSupported(filename))
    (require('./hook') as typeof Hook).hookTypeorm(exports, (load) =>
      withTypeormOf(filename, load),
    );
}

/** TypeORM is CommonJS, also behind an `import`. */
function hookNode(): void {
  let { load } = internals.prototype;
  function loadAndTell(this: Module, ...args: unknown[]): unknown {
    const result = load.apply(this, args);
    onLoaded(this);
    return result;
  }
  // An accessor, since a wrapper for every module would show in the application's stack traces.
  Object.defineProperty(Module.prototype, 'load', {
    get(this: Module) {
      return TYPEORM_FILE.test(this.id) || JEST_FILE.test(this.id) ? loadAndTell : load;
    },
    set(this: Module, value: typeof load) {
      if (this === Module.prototype) load = value;
      else Object.defineProperty(this, 'load', { value, writable: true, configurable: true });
    },
  });
  Object.values(internals._cache).forEach(onLoaded);
}

export function hookLoaders(): void {
  note('started');
  if (module instanceof Module) hookNode();
  // A bundle and Jest's set-up files have a loader of their own, which tells nobody what it loads.
  else (require('./hook') as typeof Hook).hookTypeorm(require('typeorm') as Exports);
}
