import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import * as ts from 'typescript';
import { Project } from '../loading/project';

const SHOP = fs.readFileSync(join(__dirname, 'shop.ts'), 'utf8');

export const LOOP = `src/shop.ts:${SHOP.split('\n').findIndex((line) => line.includes('the loop')) + 1}`;
export const NODE = process.execPath;
export const COMMAND = 'node_modules/typeorm-tracing/dist/cli/main.js';

/** Prints how many titles there are. */
export const script = (shop = './dist/shop.js', options = '{}') => `
  const shop = require('${shop}');
  shop.open(${options}).then(async (dataSource) => console.log((await shop.titles(dataSource)).length));
`;

/** The shop in `src`, and compiled, with source maps, in `dist`. */
export class Application extends Project {
  #runs = 0;

  constructor() {
    super();
    this.addShop('.');
    this.write('main.js', script());
    this.write('tmp/.keep', '');
  }

  addShop(home: string) {
    const compile = (module: ts.ModuleKind, maps: ts.CompilerOptions) =>
      ts.transpileModule(SHOP, {
        fileName: 'shop.ts',
        compilerOptions: { module, target: ts.ScriptTarget.ES2022, sourceRoot: '../src', ...maps },
      });
    const { outputText, sourceMapText } = compile(ts.ModuleKind.CommonJS, { sourceMap: true });
    this.write(`${home}/src/shop.ts`, SHOP);
    this.write(`${home}/dist/shop.js`, outputText);
    this.write(`${home}/dist/shop.js.map`, sourceMapText!);
    const esm = compile(ts.ModuleKind.ESNext, { inlineSourceMap: true });
    this.write(`${home}/dist/shop.mjs`, esm.outputText);
  }

  read(file: string) {
    return fs.readFileSync(this.path(file), 'utf8');
  }

  /** Starts Node in a process group of its own. */
  start(args: string[], env: object = {}) {
    const child = spawn(NODE, args, {
      cwd: this.folder,
      detached: true,
      env: { PATH: process.env.PATH, TMPDIR: this.path('tmp'), COLUMNS: '400', ...env },
    });
    const output = { stdout: '', stderr: '' };
    child.stdout.on('data', (text) => (output.stdout += text));
    child.stderr.on('data', (text) => (output.stderr += text));
    const ended = new Promise<typeof output & { code: unknown }>((done) =>
      child.once('close', (code, signal) => done({ code: code ?? signal, ...output })),
    );
    const prints = async (pattern: RegExp) => {
      while (!pattern.test(output.stdout + output.stderr)) {
        if (child.exitCode !== null) throw new Error(`It ended: ${output.stderr}`);
        await new Promise((done) => setTimeout(done, 20));
      }
      return pattern.exec(output.stdout + output.stderr)!;
    };
    return { child, ended, prints };
  }

  /** `typeorm-tracing run` with these arguments. */
  run(args: string[], env?: object) {
    return this.start([COMMAND, 'run', ...args], env).ended;
  }

  /** Runs Node with a log that is kept, and gives its lines too. */
  async logged(args: string[], env?: object) {
    const log = `${++this.#runs}.log`;
    this.write(log, '');
    const result = await this.start(args, { TYPEORM_TRACING_LOG: this.path(log), ...env }).ended;
    const lines = this.read(log)
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
    const atLoop = lines.filter(
      ({ message, caller }) => message === 'query' && caller?.endsWith(LOOP),
    );
    return { ...result, lines, atLoop, findings: lines.filter(({ finding }) => finding) };
  }

  /** The same under `run`. */
  traced(args: string[], env?: object) {
    return this.logged([COMMAND, 'run', '--', NODE, ...args], env);
  }
}
