import type { StatementRecord } from '../records/database';
import type { FindingRecord } from '../records/finding';
import type { Listener } from '../records/listener';
import type { PlanRecord } from '../records/plan';
import { atExit } from '../runtime/at-exit';
import { Fault } from '../runtime/fault';
import { keepLatest } from '../runtime/keep-latest';
import { missingIndexFinding } from './advice/finding';
import type { MissingIndex } from './advice/hint';
import { copyParameters } from './copy-parameters';
import { Explainer, isPlannable } from './explainer';
import { withDefaults, type ExplainOptions } from './options';

/** Where the results go. */
export interface PlanTools {
  slowThresholdMs(): number;
  planned(plan: PlanRecord): void;
  /** Undefined if nobody wants advice, so that no table is looked at. */
  readonly found: ((finding: FindingRecord) => void) | undefined;
}

/** The runs of one fingerprint. */
interface History {
  dbTimeMs: number;
  /** It is not explained before this time. */
  dueAt: number;
  /** What its last plan showed. */
  missingIndexes: readonly MissingIndex[];
}

const MAX_FINGERPRINTS = 2000;
/** Each holds on to a request. */
const MAX_UNREPORTED = 100;
const MINUTE_MS = 60_000;

/** Decides which statements of one DataSource are explained, and when. */
export class PlanSchedule implements Listener {
  readonly #options: Required<ExplainOptions>;
  readonly #tools: PlanTools;
  /** The least recently run first. */
  readonly #histories = new Map<string, History>();
  /** Those that are running, and would be explained if they proved slow. */
  readonly #parameters = new WeakMap<StatementRecord, unknown>();
  /** When the plans of the last minute were asked for, the oldest first. */
  readonly #recent = new Set<{ readonly at: number }>();
  /** The latest run of each query that lacks an index, if its cost is in no finding yet. */
  readonly #unreported = new Map<History, StatementRecord>();
  readonly #fault = new Fault('Reporting a plan');
  #callOff: (() => void) | undefined;

  constructor(options: ExplainOptions | true, tools: PlanTools) {
    this.#options = withDefaults(options);
    this.#tools = tools;
  }

  statementStarted(statement: StatementRecord): void {
    if (!isPlannable(statement)) return;
    const history = this.#histories.get(statement.reading.fingerprint);
    if (this.#mayExplain(history, statement.startedAt)) {
      this.#parameters.set(statement, copyParameters(statement.parameters));
    }
  }

  statementEnded(statement: StatementRecord): void {
    if (!isPlannable(statement)) return;
    const parameters = this.#parameters.get(statement);
    const isCopied = this.#parameters.delete(statement);
    const { durationMs, ownMs, startedAt, failure } = statement;
    const isSlow = ownMs > this.#tools.slowThresholdMs();
    // One that failed at once would fail to be explained too, but one that timed out needs its plan most.
    if (failure && !isSlow) return;
    const history = this.#historyOf(statement.reading.fingerprint);
    history.dbTimeMs += ownMs;
    if (history.missingIndexes.length > 0) this.#reportLater(history, statement);
    const isWorthIt = isSlow || history.dbTimeMs >= this.#options.afterMs;
    if (isCopied && isWorthIt && this.#mayExplain(history, startedAt + durationMs)) {
      this.#explain(statement, parameters, history, isSlow).catch(this.#fault.report);
    }
  }

  closed(): void {
    this.#callOff?.();
    this.#callOff = undefined;
    for (const [history, statement] of this.#unreported) this.#report(history, statement);
  }

  #reportLater(history: History, latest: StatementRecord): void {
    this.#callOff ??= atExit(() => this.closed());
    keepLatest(this.#unreported, history, latest, MAX_UNREPORTED);
  }

  /** Each finding has what the query has cost since the one before, so that they add up to its time. */
  #report(history: History, statement: StatementRecord): void {
    const { dbTimeMs, missingIndexes } = history;
    history.dbTimeMs = 0;
    this.#unreported.delete(history);
    for (const index of missingIndexes)
      this.#tools.found?.(missingIndexFinding(index, statement, dbTimeMs));
  }

  #mayExplain(history: History | undefined, now: number): boolean {
    if (history && now < history.dueAt) return false;
    for (const turn of this.#recent) {
      if (now - turn.at < MINUTE_MS) break;
      this.#recent.delete(turn);
    }
    return this.#recent.size < this.#options.maxPerMinute;
  }

  #historyOf(fingerprint: string): History {
    const history = this.#histories.get(fingerprint) ?? {
      dbTimeMs: 0,
      dueAt: 0,
      missingIndexes: [],
    };
    keepLatest(this.#histories, fingerprint, history, MAX_FINGERPRINTS);
    return history;
  }

  async #explain(
    statement: StatementRecord,
    parameters: unknown,
    history: History,
    isSlow: boolean,
  ): Promise<void> {
    const { timeoutMs, repeatAfterMs } = this.#options;
    const turn = { at: performance.now() };
    this.#recent.add(turn);
    history.dueAt = Infinity;
    const {
      wasAsked,
      plan,
      missingIndexes = [],
    } = await Explainer.of(statement.database).explain(statement, parameters, {
      timeoutMs,
      isAwaited: false,
      advises: this.#tools.found !== undefined,
    });
    if (!wasAsked) this.#recent.delete(turn);
    // What could not be had is not tried at every run, however short `repeatAfterMs` is.
    history.dueAt = performance.now() + (plan ? repeatAfterMs : Math.max(repeatAfterMs, MINUTE_MS));
    if (plan) this.#tools.planned({ statement, plan, isSlow });
    // Without a new plan, as when the DataSource is being destroyed, the last one still holds.
    if (plan) history.missingIndexes = missingIndexes;
    this.#report(history, statement);
  }
}
