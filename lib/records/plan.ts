import type { PlanStep } from '../privacy/plans/step';
import type { StatementRecord } from './database';

/** How the database runs a statement. */
export interface PlanRecord {
  /** The run that was explained. */
  readonly statement: StatementRecord;
  readonly plan: PlanStep;
  /** Whether that run was slow, and not only the last of many. */
  readonly isSlow: boolean;
}

/** Why there is no plan or no advice, in words that the user gets as they are. */
export class Obstacle extends Error {}
