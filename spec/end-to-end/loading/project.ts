import { build, type BuildOptions } from 'esbuild';
import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import * as ts from 'typescript';

const ROOT = resolve(__dirname, '../../..');
/** The release of this run. */
export const TYPEORM = dirname(require.resolve('typeorm'));
const LINKED = [
  '@opentelemetry',
  '@types',
  'cls-hooked',
  'sql.js',
  'ts-node',
  'tsx',
  'vitest',
  'winston',
];

/** The application that the specs run, in TypeScript. */
export const SHOP = fs.readFileSync(join(__dirname, '../caller/shop.ts'), 'utf8');

export function shopInJavaScript(module: 'CommonJS' | 'ESNext') {
  const compilerOptions = { module: ts.ModuleKind[module], target: ts.ScriptTarget.ES2022 };
  return ts.transpileModule(SHOP, { compilerOptions }).outputText;
}

const folders: string[] = [];
afterAll(() => folders.forEach((folder) => fs.rmSync(folder, { recursive: true })));

/** An application's folder outside the checkout, with the built package in its node_modules. */
export class Project {
  readonly folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'typeorm-tracing-')));

  /**
   * @param isLinked Whether the package lies outside node_modules, as after `npm link`.
   * @param copiesTypeorm Slower than a link, but TypeORM's source maps then lead where a user's do.
   */
  constructor({ isLinked = false, copiesTypeorm = false } = {}) {
    folders.push(this.folder);
    const home = isLinked ? 'packages/tracing' : 'node_modules/typeorm-tracing';
    this.install(home);
    if (isLinked) this.#link('typeorm-tracing', this.path(home));
    for (const name of LINKED) this.#link(name, join(ROOT, 'node_modules', name));
    if (copiesTypeorm) this.#copyTypeorm(TYPEORM);
    else this.#link('typeorm', TYPEORM);
  }

  /** Puts a copy of the built package in this folder. */
  install(home: string) {
    for (const part of ['package.json', 'dist']) {
      fs.cpSync(join(ROOT, part), this.path(`${home}/${part}`), { recursive: true });
    }
  }

  /** Makes a folder of the project a package, by a link, as pnpm does. */
  linkPackage(name: string, home: string) {
    this.#link(name, this.path(home));
  }

  write(file: string, text: string) {
    fs.writeFileSync(this.path(file), text);
  }

  /** Runs the Node that runs the specs. */
  node(...args: string[]) {
    const options = { cwd: this.folder, timeout: 170_000 };
    return new Promise<{ code: unknown; stdout: string; stderr: string }>((done) =>
      execFile(process.execPath, args, options, (error, stdout, stderr) =>
        done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      ),
    );
  }

  /** The JSON that a program prints. It must succeed without a warning. */
  async output(...args: string[]) {
    const { code, stdout, stderr } = await this.node(...args);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    return JSON.parse(stdout);
  }

  async tsc(...args: string[]) {
    const { code, stdout } = await this.node(require.resolve('typescript/bin/tsc'), ...args);
    expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
  }

  /** Leaves out the SDK and the database drivers, which only make the build slow. */
  async bundle(entry: string, outfile: string, { external = [], ...options }: BuildOptions = {}) {
    const { peerDependencies } = JSON.parse(
      fs.readFileSync(this.path('node_modules/typeorm/package.json'), 'utf8'),
    );
    await build({
      absWorkingDir: this.folder,
      entryPoints: [entry],
      outfile,
      bundle: true,
      platform: 'node',
      logLevel: 'silent',
      external: [...Object.keys(peerDependencies), '@opentelemetry/*', 'winston', ...external],
      ...options,
    });
  }

  #copyTypeorm(from: string) {
    const left = ['browser', 'node_modules'].map((name) => join(from, name));
    const filter = (path: string) => !left.includes(path) && !path.endsWith('.d.ts');
    fs.cpSync(from, this.path('node_modules/typeorm'), { recursive: true, filter });
    const { dependencies } = JSON.parse(fs.readFileSync(join(from, 'package.json'), 'utf8'));
    for (const name in dependencies) {
      const own = join(from, 'node_modules', name);
      this.#link(name, fs.existsSync(own) ? own : join(ROOT, 'node_modules', name));
    }
  }

  #link(name: string, target: string) {
    fs.symlinkSync(target, this.path(`node_modules/${name}`), 'junction');
  }

  path(file: string) {
    const path = join(this.folder, file);
    fs.mkdirSync(dirname(path), { recursive: true });
    return path;
  }
}
