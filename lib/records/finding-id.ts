import { createHash } from 'node:crypto';
import type { Caller } from '../caller/frames';
import { placeOf } from '../caller/place';
import type { CallRecord, StatementRecord } from './database';
import type { FindingFields } from './finding-fields';
import type { FindingKind } from './finding-kinds';

/** The part of a finding that says which mistake it is. */
export interface Mistake {
  readonly kind: FindingKind;
  /** Set where this call is the whole mistake. */
  readonly call?: CallRecord;
  /** The statement that shows it. */
  readonly statement?: StatementRecord;
  /** They can grow until the finding ends. */
  readonly fields: FindingFields;
  /** The column by which a loop reads, which tells it from another in the same function. */
  readonly keyColumn?: string;
}

/** A schema can be named anew for each run or tenant. */
const withoutSchema = (table: string | undefined): string | undefined => table?.split('.').at(-1);

function identityOf(record: Mistake, caller: Caller | undefined): unknown[] {
  const { kind, fields, statement, call = statement?.call } = record;
  const { entity, table, property, parameter, relations, columns } = fields;
  // Which columns a stale save overwrites depends on what the other writer has changed.
  const ownColumns = kind === 'lostUpdate' ? undefined : columns;
  const subject = [property, parameter, relations?.toSorted(), ownColumns, record.keyColumn];
  // Which call happens to show one of these two is a matter of chance.
  if (kind === 'poolExhausted') return [kind, fields.deadlock];
  if (kind === 'missingIndex') return [kind, withoutSchema(table), subject];
  const target = entity ?? call?.entity?.name ?? withoutSchema(table ?? statement?.reading.table);
  return [kind, caller && placeOf(caller), call?.method, target, subject];
}

/**
 * The same for one mistake in every run. So it is made of what the mistake is, and of the function
 * that has it: not of a line number, a route or the SQL, which changes with each new column.
 */
export function findingIdOf(record: Mistake, caller: Caller | undefined): string {
  const identity = JSON.stringify(identityOf(record, caller));
  return createHash('sha256').update(identity).digest('hex').slice(0, 16);
}
