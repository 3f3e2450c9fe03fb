import type { Caller } from '../caller/frames';
import type { Scope } from '../context/scope';
import { withoutUndefined } from '../runtime/without-undefined';
import type { FindingFields } from './finding-fields';
import { findingIdOf, type Mistake } from './finding-id';
import { FINDING_MESSAGES, isTimedKind, type FindingKind } from './finding-kinds';
import type { Recording } from './recording';

/** Something that is wrong with the way the application uses its database. */
export interface Finding extends FindingFields {
  /** Which mistake it is. */
  readonly kind: FindingKind;
  /** The same for this mistake in every run and on every machine. `findings.ignore` takes it. */
  readonly findingId: string;
  /** The message of its log line. */
  readonly message: string;
  /** What to do about it. It names no value. */
  readonly hint: string;
  /** `path:line` of the application's call. */
  readonly caller?: string;
  /** The id of the request or job. */
  readonly requestId?: string | number;
  /** The request's route pattern. */
  readonly route?: string;
  /** The name of the job, or what `describeRequest` was given. */
  readonly operation?: string;
  /** The statement that shows it, as a log line has it. */
  readonly sql?: string;
  /** That statement's fingerprint. */
  readonly fingerprint?: string;
}

/** A finding as a detector gives it to the outputs. */
export interface FindingRecord extends Mistake {
  /** It names no value. */
  readonly hint: string;
  /** That of the call to blame, which gives the request and the caller. */
  readonly scope: Scope;
  /** How bad it is, beside another of its kind. Above 0. */
  readonly size: number;
  /** Set where that is so of this finding, and not of its whole kind. */
  readonly dependsOnTime?: boolean;
}

/** Whether the same code could go without it on a faster or a slower machine. */
export function dependsOnTime(record: FindingRecord): boolean {
  return record.dependsOnTime ?? isTimedKind(record.kind);
}

/** The finding as the application's own code gets to see it. */
export function describeFinding(
  record: FindingRecord,
  { requests, privacy }: Pick<Recording, 'requests' | 'privacy'>,
  caller: Caller | undefined,
): Finding {
  const { kind, hint, scope, statement, fields } = record;
  return withoutUndefined({
    kind,
    findingId: findingIdOf(record, caller),
    message: FINDING_MESSAGES[kind],
    hint,
    caller: caller?.location,
    requestId: scope.request(requests).requestId,
    route: scope.ownUnit?.route,
    operation: scope.ownUnit?.operation,
    sql: statement && privacy.sql(statement),
    table: statement?.reading.table,
    fingerprint: statement?.reading.fingerprint,
    ...fields,
  });
}
