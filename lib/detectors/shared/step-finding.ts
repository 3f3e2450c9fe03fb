import type { BuilderStep } from '../../records/builder';
import type { FindingRecord } from '../../records/finding';
import type { FindingFields } from '../../records/finding-fields';
import type { FindingKind } from '../../records/finding-kinds';
import { roundMs } from '../../runtime/round-ms';

/** A finding at one step of a query builder. It names no call, so that each step gets its line. */
export function stepFinding(
  kind: FindingKind,
  { scope, statement }: BuilderStep,
  hint: string,
  fields?: FindingFields,
): FindingRecord {
  const entity = statement.call.entity?.name;
  const dbTimeMs = roundMs(statement.durationMs);
  return { kind, hint, scope, statement, fields: { entity, ...fields, dbTimeMs }, size: 1 };
}

/** What code starts with so that it can go on with `andWhere`, such as `1 = 1`. */
export const isAlwaysTrue = (condition: string): boolean =>
  /^(?:true|1|('?\d'?|true)=\1)$/i.test(condition.replace(/[\s()]/g, ''));
