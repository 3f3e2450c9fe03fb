import type { CallRecord } from '../records/database';
import type { LateCallRecord } from '../records/late-call';
import type { Listener } from '../records/listener';
import { attachedValues } from '../runtime/attached-values';
import { reportFinding, type DetectorTools } from './detector';

const IN_TURN = '`for (const item of items) await work(item)`';

const AFTER_RETURN =
  'The callback of transaction() returned before this call was done, so it runs outside the transaction, or fails. ' +
  `Await it in the callback. forEach awaits nothing: write ${IN_TURN}. ` +
  'For work that is meant to come after the commit, use `dataSource.manager`.';

const AFTER_THROW =
  'The callback of transaction() threw before this call was done, so it escapes the rollback, or fails. ' +
  `Await it in the callback. Promise.all gives up at the first error while the other calls go on: write ${IN_TURN}.`;

/** Finds the calls that use the manager of a `transaction()` after its callback has ended. */
export class LateQueryDetector implements Listener {
  readonly needsEnclosing = true;
  readonly #tools: DetectorTools;
  readonly #reported = attachedValues<CallRecord, true>();

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  calledLate({ call, statement, transaction, hasCallbackFailed }: LateCallRecord): void {
    if (this.#reported.get(call)) return;
    this.#reported.set(call, true);
    const transactionCaller = transaction.scope.caller(this.#tools.callers)?.location;
    reportFinding(this.#tools, {
      kind: 'lateQuery',
      hint: hasCallbackFailed ? AFTER_THROW : AFTER_RETURN,
      scope: call.scope,
      call,
      statement,
      fields: { transactionCaller, dbTimeMs: 0 },
      size: 1,
    });
  }
}
