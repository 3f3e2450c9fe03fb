import type { Context } from '@opentelemetry/api';
import type { Fields } from '../../context/request-reader';
import type { Scope } from '../../context/scope';
import type { StatementRecord, TransactionRecord } from '../../records/database';
import type { Listener, OpenWork } from '../../records/listener';
import { roundMs } from '../../runtime/round-ms';
import type { Log, LoggingDefaults } from './log';
import { poolWait } from './pool-wait';
import { queryFields } from './query-fields';

/** Writes `query still running`, `connection held` and `transaction abandoned`. */
export class StuckWork implements Listener {
  readonly overdueAfterMs: number;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #stillRunningMs: number;
  readonly #heldMs: number;
  readonly #reported = new WeakSet<object>();
  /** When a connection was last seen with a statement that hangs. Its time counts anew from then. */
  readonly #excusedAt = new WeakMap<object, number>();

  constructor(log: Log, defaults: LoggingDefaults) {
    const { stillRunningMs = 10_000, heldConnectionMs = 30_000 } = log.options;
    this.#log = log;
    this.#defaults = defaults;
    this.#stillRunningMs = stillRunningMs || Infinity;
    this.#heldMs = heldConnectionMs || Infinity;
    this.overdueAfterMs = Math.min(this.#stillRunningMs, this.#heldMs);
  }

  stillOpen({ now, statements, connections, transactions }: OpenWork): void {
    const hanging = statements.filter(({ startedAt }) => now - startedAt >= this.#stillRunningMs);
    const waits = connections.filter(({ answeredAt }) => answeredAt === Infinity);
    const waiting = new Set(waits.map(({ scope }) => scope));
    for (const statement of hanging)
      this.#reportHanging(statement, now, waiting.has(statement.call.scope));

    const excused = new Set(hanging.map(({ call }) => call.scope));
    for (const connection of connections) {
      const { scope, inTransaction, answeredAt } = connection;
      if (now - (this.#excusedAt.get(connection) ?? answeredAt) < this.#heldMs) continue;
      // A connection taken for one hanging statement is the same news again, until that has ended.
      if (!inTransaction && excused.has(scope)) this.#excusedAt.set(connection, now);
      else if (this.#isNews(connection))
        this.#write('connection held', { inTransaction }, now - answeredAt, scope);
    }

    // Only where there is no pool, and so no connection to watch.
    for (const transaction of transactions) {
      const { isPooled, isSavepoint, startedAt, scope, traceContext } = transaction;
      if (isPooled || isSavepoint || now - startedAt < this.#heldMs) continue;
      if (this.#isNews(transaction))
        this.#write(
          'connection held',
          { inTransaction: true },
          now - startedAt,
          scope,
          traceContext,
        );
    }
  }

  /** TypeORM does not roll back on release, so the pool's next borrower inherits the transaction. */
  transactionEnded(transaction: TransactionRecord): void {
    const { isPooled, isSavepoint, failure, startedAt, endedAt, scope, traceContext } = transaction;
    if (transaction.outcome !== 'abandoned' || this.#heldMs === Infinity) return;
    // A COMMIT that failed has its own line, and has usually ended the transaction.
    if (!isPooled || isSavepoint || failure) return;
    this.#write('transaction abandoned', {}, endedAt - startedAt, scope, traceContext);
  }

  #isNews(work: object): boolean {
    return !this.#reported.has(work) && Boolean(this.#reported.add(work));
  }

  #reportHanging(statement: StatementRecord, now: number, isWaiting: boolean): void {
    if (!this.#isNews(statement)) return;
    const { call, startedAt, traceContext } = statement;
    const message = 'query still running';
    const fields = queryFields(statement, this.#log.recording.privacy);
    if (!isWaiting) return this.#write(message, fields, now - startedAt, call.scope, traceContext);
    if (!this.#log.isOn('warn', call.scope, this.#defaults)) return;
    fields.elapsedMs = roundMs(now - startedAt);
    const repeat = poolWait(message, statement, now - startedAt);
    this.#log.writeThrottled(message, fields, call.scope, this.#defaults, repeat);
  }

  #write(
    message: string,
    fields: Fields,
    elapsedMs: number,
    scope: Scope,
    traceContext?: Context,
  ): void {
    if (!this.#log.isOn('warn', scope, this.#defaults)) return;
    fields.elapsedMs = roundMs(elapsedMs);
    this.#log.write('warn', message, fields, scope, { traceContext });
  }
}
