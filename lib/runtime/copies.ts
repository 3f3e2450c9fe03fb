import { dirname } from 'node:path';
import { warn } from './fault';

const IN_USE = Symbol.for('typeorm-tracing.folder');
const globals = globalThis as { [IN_USE]?: string };

let isNoted = false;

/**
 * Warns if another copy of the package is in use, since copies share neither a context nor what they
 * know of errors. The same files, loaded anew as a test runner or a hot reload does, are no copy.
 */
export function noteCopyInUse(): void {
  if (isNoted) return;
  isNoted = true;
  // A bundle that is an ES module has no such variable.
  const folder = typeof __dirname === 'string' ? dirname(__dirname) : 'a bundle';
  const other = (globals[IN_USE] ??= folder);
  if (other === folder) return;
  warn(
    `Two copies of the package are in use, in ${other} and in ${folder}. Lines and spans can lose ` +
      'their request, or hold the values in an error, until only one is installed.',
  );
}
