import type { EntityMetadata } from 'typeorm';
import type { SingleRow } from '../records/database';
import { uniqueKeysOf } from '../records/unique-keys';
import { hashOfValue } from '../sql/conditions';

/** @param given What a write was given: an entity, its values, or a list of either. */
export function singleRow(
  entity: EntityMetadata | undefined,
  given: unknown,
): SingleRow | undefined {
  const row: unknown = Array.isArray(given) && given.length === 1 ? given[0] : given;
  if (!entity || typeof row !== 'object' || row === null || Array.isArray(row)) return undefined;
  try {
    // An upsert names its row by another key than the primary one.
    const key = uniqueKeysOf(entity)
      .map((columns) => columns.map((column): unknown => column.getEntityValue(row)))
      .find((values) => values.every((value) => value !== undefined && value !== null));
    return { keyHash: key && hashOfValue(key) };
  } catch {
    // A getter threw. TypeORM will meet that too, and reject the call.
    return undefined;
  }
}
