import { dirname } from 'node:path';
import { warn } from './fault';

const IN_USE = Symbol.for('typeorm-tracing.folder');
const globals = globalThis as Record<symbol, unknown> & { [IN_USE]?: string };
// A bundle that is an ES module has no such variable.
const folder = typeof __dirname === 'string' ? dirname(__dirname) : 'a bundle';

const LASTING = Symbol.for(`typeorm-tracing.lasting ${folder}`);
const lasting = (globals[LASTING] ?? new Map()) as Map<string, unknown>;

let isNoted = false;

/**
 * Warns if another copy of the package is in use, since copies share neither a context nor what they
 * know of errors. The same files, loaded anew as a test runner or a hot reload does, are no copy.
 */
export function noteCopyInUse(): void {
  if (isNoted) return;
  isNoted = true;
  prepareForReload();
  const other = (globals[IN_USE] ??= folder);
  if (other === folder) return;
  warn(
    `Two copies of the package are in use, in ${other} and in ${folder}. Lines and spans can lose ` +
      'their request, or hold the values in an error, until only one is installed.',
  );
}

/**
 * One value for all the times that these files are loaded. It is for what Node or TypeORM never lets
 * go of, which would otherwise pile up, and keep each old load of the package alive.
 */
export function acrossReloads<Value>(name: string, create: () => Value): Value {
  if (!lasting.has(name)) lasting.set(name, create());
  return lasting.get(name) as Value;
}

/** Leaves those values for the next load. That waits for the first use, since an import changes no global. */
export function prepareForReload(): void {
  globals[LASTING] ??= lasting;
}
