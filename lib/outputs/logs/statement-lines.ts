import type { Listener } from '../../records/listener';
import { FAILED, SLOW } from '../../records/traits';
import type { MissRecord, StatementRecord } from '../../records/database';
import type { Fields } from '../../context/request-reader';
import { roundMs } from '../../runtime/round-ms';
import { countAfterResponse } from '../../totals/after-response';
import type { LineLevel } from './destination';
import { addRoute, type Log, type LoggingDefaults } from './log';
import { poolWait } from './pool-wait';
import { queryFields } from './query-fields';
import type { TotalsLines } from './totals-lines';
import { uniqueIdOf } from './unique-id';

/** Writes one line for each statement, and one for each `...OrFail` read that finds nothing. */
export class StatementLines implements Listener {
  readonly wants: number;
  readonly slowMs: number;
  readonly #log: Log;
  readonly #defaults: LoggingDefaults;
  readonly #totals: TotalsLines | undefined;

  /** @param totals It must be told of a statement first. */
  constructor(log: Log, defaults: LoggingDefaults, totals?: TotalsLines) {
    this.wants = FAILED | SLOW | log.infoTraits;
    this.slowMs = log.slowThresholdMs({});
    this.#totals = totals;
    this.#log = log;
    this.#defaults = defaults;
  }

  statementEnded(statement: StatementRecord): void {
    const { failure, ownMs, poolWaitMs = 0 } = statement;
    const { failures, privacy } = this.#log.recording;
    const slowThresholdMs = this.#log.slowThresholdMs(this.#defaults);
    if (failures.counts(failure)) {
      this.#write('error', 'query failed', statement, () => ({
        error: privacy.error(failure.error, statement),
      }));
    } else if (ownMs > slowThresholdMs) {
      this.#write('warn', 'slow query', statement, () => ({ slowThresholdMs }));
    } else if (poolWaitMs > slowThresholdMs) {
      const { scope } = statement.call;
      if (!this.#log.isOn('warn', scope, this.#defaults)) return;
      const fields = this.#fieldsOf(statement, { slowThresholdMs });
      const repeat = poolWait('slow pool wait', statement, poolWaitMs);
      this.#log.writeThrottled('slow pool wait', fields, scope, this.#defaults, repeat);
    } else {
      this.#write('info', 'query', statement);
    }
  }

  missed({
    call: { scope },
    entity,
    statement,
    traceContext,
    durationMs,
    failure,
  }: MissRecord): void {
    const { failures, privacy } = this.#log.recording;
    if (!failures.counts(failure) || !this.#log.isOn('error', scope, this.#defaults)) return;
    const fields = {
      ...(entity !== undefined && { entity }),
      ...(statement && { sql: privacy.sql(statement) }),
      durationMs: roundMs(durationMs),
    };
    this.#log.write('error', 'record not found', fields, scope, { traceContext });
  }

  #write(level: LineLevel, message: string, statement: StatementRecord, more?: () => Fields): void {
    const { scope } = statement.call;
    if (!this.#log.isOn(level, scope, this.#defaults)) return;
    const fields = this.#fieldsOf(statement, more?.());
    this.#log.write(level, message, fields, scope, { traceContext: statement.traceContext });
  }

  #fieldsOf(statement: StatementRecord, more: Fields | undefined): Fields {
    const { rows, transaction, startedAt, call } = statement;
    const fields = queryFields(statement, this.#log.recording.privacy);
    fields.durationMs = roundMs(statement.durationMs);
    if (rows !== undefined) fields.rows = rows;
    if (statement.poolWaitMs !== undefined) fields.poolWaitMs = roundMs(statement.poolWaitMs);
    const totalsId = this.#totals?.totalsId;
    if (totalsId !== undefined) fields.totalsId = totalsId;
    if (more) Object.assign(fields, more);
    if (statement.isOfQueryCache) fields.queryCache = true;
    if (transaction) fields.dbTransactionId = uniqueIdOf(transaction);
    const unit = call.scope.wholeUnit;
    if (unit) fields.offsetMs = roundMs(startedAt - unit.startedAt);
    if (unit?.hadEndedAt(startedAt)) {
      // The summary has been written, if there is one at all.
      fields.afterResponse = true;
      if (unit.isAborted) fields.aborted = true;
      const isCounted = this.#log.isOn('info', call.scope, this.#defaults);
      const unitQueries = isCounted ? countAfterResponse(statement) : undefined;
      if (unitQueries !== undefined) fields.unitQueries = unitQueries;
      addRoute(fields, unit);
    }
    return fields;
  }
}
