import { missingIndexFinding } from '../plans/advice/finding';
import { copyParameters } from '../plans/copy-parameters';
import { Explainer, isPlannable } from '../plans/explainer';
import type { PlanStep } from '../privacy/plans/step';
import type { DatabaseRecord, StatementRecord } from '../records/database';
import type { FindingRecord } from '../records/finding';
import { warn } from '../runtime/fault';

/** The runs of one fingerprint. The first that succeeds is explained. */
interface Runs {
  readonly statement: StatementRecord;
  readonly parameters: unknown;
  dbTimeMs: number;
  plan?: PlanStep;
}

/** Longer than in production, so that a busy machine does not change a test's result. */
const TERMS = { timeoutMs: 10_000, isAwaited: true, advises: true };

const DESTROYED =
  'captureQueries: a statement was not explained, because its DataSource was destroyed.';

/** The plans of one `captureQueries`, whatever the DataSource's own `explain` option says. */
export class CapturePlans {
  readonly #parameters = new WeakMap<StatementRecord, unknown>();
  readonly #runs = new Map<DatabaseRecord, Map<string, Runs>>();

  noteStart(statement: StatementRecord): void {
    if (isPlannable(statement) && !this.#runsOf(statement)) {
      this.#parameters.set(statement, copyParameters(statement.parameters));
    }
  }

  noteEnd(statement: StatementRecord): void {
    if (!isPlannable(statement) || statement.failure) return;
    const { database, reading, ownMs } = statement;
    const parameters = this.#parameters.get(statement);
    const runs = this.#runsOf(statement) ?? { statement, parameters, dbTimeMs: 0 };
    runs.dbTimeMs += ownMs;
    const all = this.#runs.get(database) ?? new Map<string, Runs>();
    this.#runs.set(database, all.set(reading.fingerprint, runs));
  }

  /** Gets the plans of the statements that have ended, and resolves to what is wrong with them. */
  async explain(): Promise<FindingRecord[]> {
    const findings: FindingRecord[] = [];
    let isIncomplete = false;
    for (const runs of [...this.#runs.values()].flatMap((all) => [...all.values()])) {
      const { statement, parameters, dbTimeMs } = runs;
      const explainer = Explainer.of(statement.database);
      const { plan, missingIndexes = [] } = await explainer.explain(statement, parameters, TERMS);
      runs.plan = plan;
      isIncomplete ||= !plan && statement.database.connector?.isOpen === false;
      for (const index of missingIndexes)
        findings.push(missingIndexFinding(index, statement, dbTimeMs));
    }
    if (isIncomplete) warn(DESTROYED);
    return findings;
  }

  planOf(statement: StatementRecord): PlanStep | undefined {
    return this.#runsOf(statement)?.plan;
  }

  #runsOf({ database, reading }: StatementRecord): Runs | undefined {
    return this.#runs.get(database)?.get(reading.fingerprint);
  }
}
