import type { Caller } from '../caller/frames';
import type { Fields } from '../context/request-reader';
import type { Scope } from '../context/scope';
import type { StatementRecord } from './database';

export type FindingKind = 'nPlusOne';

/** Something that is wrong with the way the application uses its database. */
export interface FindingRecord {
  readonly kind: FindingKind;
  readonly message: string;
  /** What to do about it. It names no value. */
  readonly hint: string;
  readonly scope: Scope;
  readonly caller: Caller | undefined;
  /** The statement that shows it. */
  readonly statement: StatementRecord;
  /** Its figures. They can grow until the finding ends. */
  readonly fields: Fields;
  /** How bad it is, beside another of its kind. */
  readonly size: number;
}
