/** Whether this is TypeORM's `EntityNotFoundError`. A minifier renames the class, but not its fields. */
export function isNotFound(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  return (
    (error as Error).name === 'EntityNotFoundError' ||
    ('entityClass' in error && 'criteria' in error)
  );
}
