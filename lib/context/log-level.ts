import { checkArgument, FUNCTION, oneOf } from '../runtime/check-options';
import { currentAmbient, runWithAmbient, type LogLevel } from './ambient';

export type { LogLevel };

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
  const { unit, entered } = currentAmbient();
  return runWithAmbient({ logLevel: level, levelOwner: unit?.request ?? entered }, fn);
}
