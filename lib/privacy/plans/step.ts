/** What a step of a plan does, in the same words on every database. */
export type StepName =
  | ('scan' | 'index scan' | 'index lookup' | 'temporary index')
  | ('join' | 'sort' | 'group' | 'limit' | 'union' | 'subquery' | 'write' | 'result' | 'omitted');

/** One step of a query's plan. It never holds a value. */
export interface PlanStep {
  /** `scan` reads a whole table, `index scan` a whole index, and `index lookup` a part of one. */
  readonly step: StepName;
  /** The table that it reads or writes. */
  readonly table?: string;
  /** The index that it reads. */
  readonly index?: string;
  /** The database's estimate for a step that reads a table, to two digits. SQLite gives none. */
  readonly rows?: number;
  /** The columns by which the statement filters or joins that table. */
  readonly columns?: readonly string[];
  /** The steps that feed it. */
  readonly children?: readonly PlanStep[];
}

/** A step as it is read from a database's answer. Only `shownPlan` makes it fit to leave. */
export interface Step {
  readonly step: StepName;
  /** What the statement calls the table. SQLite takes a string for that. */
  readonly alias?: string;
  /** Only where the database gives it from its catalogue. */
  readonly table?: string;
  readonly index?: string;
  readonly rows?: number;
  readonly children: readonly Step[];
}

/** The step and all those below it. */
export function stepsOf(step: Step): Step[] {
  return [step, ...step.children.flatMap(stepsOf)];
}

/** The one step, or else a parent for them all. */
export function together(step: StepName, children: readonly Step[]): Step {
  if (children.length > 1) return { step, children };
  return children[0] ?? { step: 'result', children };
}
