import type { PlanStep } from '../privacy/plans/step';
import type { Finding } from '../records/finding';

/** One statement that `captureQueries` saw. */
export interface CapturedQuery {
  /** As a log line has it: with `?` for each literal, unless `parameters` asks for values. */
  readonly sql: string;
  /** `transaction` is `BEGIN`, `COMMIT` and the like; `other` is DDL, calls and settings. */
  readonly kind: 'read' | 'write' | 'transaction' | 'other';
  /** Its main table. */
  readonly table: string | undefined;
  /** Equal for statements that differ only in values and layout. */
  readonly fingerprint: string;
  /** Returned or affected. Undefined if that is not known. */
  readonly rows: number | undefined;
  /** `path:line` of the application's call. */
  readonly caller: string | undefined;
  /** Undefined if it was still running when the capture ended. */
  readonly durationMs: number | undefined;
  /** Whether it threw. */
  readonly failed: boolean;
  /** If it is one of N+1 queries, what to do about them. */
  readonly nPlusOneHint: string | undefined;
  /** With `explain: true`, the plan of the first statement with its fingerprint, if there is one. */
  readonly plan?: PlanStep;
}

/** What `captureQueries` resolves to: the statements, in the order in which they started. */
export type CapturedQueries = CapturedQuery[] & {
  /** The mistakes that were found in them. It is not enumerable, and `filter` does not keep it. */
  readonly findings: readonly Finding[];
};
