import type { Scope } from '../../context/scope';

const LOADER_HINT = 'In a GraphQL field resolver, batch the loads with a DataLoader.';

/** A field resolver has no loop to change. Only what the request is called tells that it may be one. */
export function withLoaderHint(hint: string, { unit }: Scope): string {
  const isGraphql =
    unit?.request !== undefined &&
    (unit.operation !== undefined || /graphql/i.test(unit.route ?? ''));
  return isGraphql ? `${hint} ${LOADER_HINT}` : hint;
}
