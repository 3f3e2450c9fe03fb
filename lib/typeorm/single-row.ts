import type { EntityMetadata } from 'typeorm';
import type { SingleRow } from '../records/database';
import { hashOfValue } from '../sql/conditions';

/** @param given What a write was given: an entity, its values, or a list of either. */
export function singleRow(
  entity: EntityMetadata | undefined,
  given: unknown,
): SingleRow | undefined {
  const row: unknown = Array.isArray(given) && given.length === 1 ? given[0] : given;
  if (!entity || typeof row !== 'object' || row === null || Array.isArray(row)) return undefined;
  try {
    const key = entity.getEntityIdMap(row);
    return { keyHash: key && hashOfValue(Object.values(key)) };
  } catch {
    // A getter or a transformer threw. TypeORM will meet that too, and reject the call.
    return undefined;
  }
}
