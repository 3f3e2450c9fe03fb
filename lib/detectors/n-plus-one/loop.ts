import type { EntityMetadata } from 'typeorm';
import type { Caller } from '../../caller/frames';
import type { StatementRecord } from '../../records/database';
import type { ReadShape } from '../../records/read-shape';
import type { Conditions } from '../../sql/conditions';
import type { Series } from './series';

/** A read of many entities, over which a loop may run. */
export interface List {
  readonly entity: EntityMetadata;
  readonly rows: number;
  readonly fingerprint: string;
  /** Whether one more entry in its `relations` loads that relation whole, and changes nothing else. */
  readonly takesRelation: boolean;
}

/** One read that one line of code ran too often. */
export interface Loop {
  /** It goes on growing after the loop is found. */
  readonly series: Series;
  readonly caller: Caller | undefined;
  /** This and the next two are those of the run at which it was found. */
  readonly statement: StatementRecord;
  readonly conditions: Conditions;
  readonly shape: ReadShape | undefined;
  /** Those that the unit of work had read by then. */
  readonly lists: readonly List[];
  /** Whether it is the first loop that was found in its unit of work. */
  readonly isFirst: boolean;
}

/** A loop that takes its keys from its own rows. */
export interface Chain {
  /** The SQL for all the keys that can be reached from `:...ids`, where it is known. */
  readonly sql: string | undefined;
}

/** Only what the request is called tells that the read may be in a field resolver. */
export function isGraphql({ statement }: Loop): boolean {
  const { unit } = statement.call.scope;
  return (
    unit?.request !== undefined &&
    (unit.operation !== undefined || /graphql/i.test(unit.route ?? ''))
  );
}
