// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';
import { runDetached } from '../../context/ambient';
import type { Fields } from '../../context/request-reader';
import type { Scope } from '../../context/scope';
import { UnitNote, type Unit } from '../../context/unit';
import { Privacy } from '../../privacy/privacy';
import type { StatementRecord } from '../../records/database';
import type { Listener } from '../../records/listener';
import { atExit } from '../../runtime/at-exit';
import { Fault } from '../../runtime/fault';
import { MAX_DELAY_MS } from '../../runtime/max-delay';
import { outsideRequests } from '../../runtime/outside-requests';
import { roundMs } from '../../runtime/round-ms';
import { withoutUndefined } from '../../runtime/without-undefined';
import { countAfterResponse } from '../../totals/after-response';
import { QueryTotals } from '../../totals/query-totals';
import type { Log } from './log';

const DEFAULT_EVERY_MS = 60_000;

const fault = new Fault('Writing the totals');

interface Period {
  readonly totals: QueryTotals;
  /** Calls off all that would end it. */
  readonly unwatch: () => void;
}

/** By destination, so that a request which uses several DataSources counts once. */
const periods = new WeakMap<object, Period>();

/** The destinations whose totals have yet to count the unit. */
const uncounted = new UnitNote<readonly object[]>();

/** Writes `query totals` and `route totals`. A period begins with its first statement. */
export class TotalsLines implements Listener {
  readonly #log: Log;
  readonly #identity: object;
  readonly #everyMs: number;
  /** One statement's values do not belong on the line of many, whatever `parameters` says. */
  readonly #privacy: Privacy;

  constructor(log: Log) {
    const { queryTotals, maxSqlLength } = log.options;
    this.#log = log;
    this.#identity = log.destination.identity;
    this.#everyMs = (typeof queryTotals === 'object' && queryTotals.everyMs) || DEFAULT_EVERY_MS;
    this.#privacy = new Privacy({ maxSqlLength });
  }

  /** Of the period that counts the statement which has just ended. */
  get totalsId(): string | undefined {
    return periods.get(this.#identity)?.totals.id;
  }

  statementStarted({ call: { scope } }: StatementRecord): void {
    if (!this.#counts(scope)) return;
    for (const unit of scope.units) {
      const known = uncounted.get(unit) ?? [];
      if (!known.includes(this.#identity)) uncounted.set(unit, [...known, this.#identity]);
    }
  }

  statementEnded(statement: StatementRecord): void {
    const { scope } = statement.call;
    if (!this.#counts(scope)) return;
    const { callers, failures } = this.#log.recording;
    const { table, fingerprint } = statement.reading;
    const caller = scope.caller(callers)?.location;
    const queryCache = statement.isOfQueryCache || undefined;
    const counted = {
      query: { sql: this.#privacy.sql(statement), table, fingerprint, caller, queryCache },
      comesFirst: table === undefined || statement.database.entityOfTable(table) !== undefined,
      unit: scope.ownUnit,
      durationMs: statement.durationMs,
      poolWaitMs: statement.poolWaitMs ?? 0,
      rows: statement.rows,
      isFailed: failures.counts(statement.failure),
    };
    this.#current().addStatement(counted, scope.unit?.state === 'open' ? scope.unit : undefined);
    const soFar = countAfterResponse(statement);
    if (soFar !== undefined) this.#current().addToRoute(scope.wholeUnit as Unit, 1, soFar);
  }

  unitEnded(unit: Unit): void {
    const known = uncounted.get(unit);
    if (!known?.includes(this.#identity)) return;
    uncounted.set(
      unit,
      known.filter((identity) => identity !== this.#identity),
    );
    periods.get(this.#identity)?.totals.settle(unit);
    if (unit.state === 'ended' && unit.whole === unit) {
      this.#current().addToRoute(unit, unit.lifetimeQueries, unit.lifetimeQueries);
    }
  }

  closed(): void {
    this.#endPeriod();
  }

  #counts(scope: Scope): boolean {
    return this.#log.chosenLevel(scope) !== 'silent' && this.#log.destination.accepts('info');
  }

  #current(): QueryTotals {
    const known = periods.get(this.#identity);
    if (known) return known.totals;
    const totals = new QueryTotals();
    const end = (): void => fault.run(() => this.#endPeriod());
    const timer = outsideRequests(() =>
      setTimeout(end, Math.min(this.#everyMs, MAX_DELAY_MS)).unref(),
    );
    const callOff = atExit(end);
    const unwatch = (): void => {
      clearTimeout(timer);
      callOff();
    };
    periods.set(this.#identity, { totals, unwatch });
    return totals;
  }

  #endPeriod(): void {
    const { totals, unwatch } = periods.get(this.#identity) ?? {};
    if (totals === undefined) return;
    periods.delete(this.#identity);
    unwatch?.();
    const { queries, routes } = totals.end();
    const period = { periodMs: roundMs(performance.now() - totals.startedAt), totalsId: totals.id };
    // `destroy()` can be called in a request, whose fields these lines must not get.
    runDetached(() => {
      const scope = this.#log.scopeNow();
      const write = (message: string, fields: Fields): void => {
        const known = withoutUndefined({ ...fields, ...period });
        this.#log.write('info', message, known, scope, { hasCaller: false, given: known });
      };
      for (const { query, route, tally } of queries) {
        write('query totals', {
          ...query,
          ...route,
          ...tally.sums(),
          timesMs: tally.times.toJSON(),
        });
      }
      for (const route of routes) write('route totals', route);
    });
  }
}
