import { checkArgument, FUNCTION, oneOf } from '../runtime/check-options';
import { runWithAmbient } from './ambient';

/** How much is logged. `'info'` is every statement. */
export type LogLevel = 'silent' | 'error' | 'warn' | 'info';

export const LOG_LEVEL = oneOf('silent', 'error', 'warn', 'info');

/**
 * Logs the calls that `fn` starts at another level, and returns what `fn` returns.
 *
 * @example
 * await runWithLogLevel('silent', () => dataSource.query('SELECT 1'));
 */
export function runWithLogLevel<Result>(level: LogLevel, fn: () => Result): Result {
  checkArgument('runWithLogLevel', 'level', level, LOG_LEVEL);
  checkArgument('runWithLogLevel', 'fn', fn, FUNCTION);
  return runWithAmbient({ logLevel: level }, fn);
}
