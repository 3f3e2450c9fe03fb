import { field } from '../../privacy/errors/thrown-value';

/**
 * Whether the database wrote this error, though TypeORM has put no `QueryFailedError` around it. It
 * wraps nothing on Aurora's Data API, and neither a commit nor a stream's error on Spanner.
 *
 * @param isOfStatement False for a commit, which a subscriber of the application's can fail too.
 */
export function isUnwrappedError(type: string, error: unknown, isOfStatement: boolean): boolean {
  if (type === 'spanner') return typeof field(error, 'code') === 'number';
  if (!type.startsWith('aurora-')) return false;
  if (isOfStatement) return field(error, 'name') !== 'QueryRunnerAlreadyReleasedError';
  // The marks of the AWS SDK's errors, in its third and second versions.
  return field(error, '$metadata') !== undefined || field(error, 'retryable') !== undefined;
}
