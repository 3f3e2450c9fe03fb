// Not the global, which a test's fake timers replace.
import { performance as nodePerformance } from 'node:perf_hooks';
import type { Context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import type { Unit } from '../context/unit';
import type { Failure } from '../runtime/when-settled';
import { readSql, type SqlReading } from '../sql/read-sql';
import type { Call } from './call';
import type { Waiter } from './connection';
import type { Database } from './database';
import type { Trace } from '../records/listener';
import type { Outputs } from '../records/outputs';
import type { Server, StatementRecord, TransactionRecord } from '../records/database';
import {
  COMPARED,
  FAILED,
  IN_CALLBACK,
  IN_TRANSACTION,
  OUTSIDE_UNIT,
  RAW,
  SLOW,
  TRACED,
} from '../records/traits';
import type { Open } from './observer';
import type { RunnerState } from './runner-state';
import type { QueryResult } from './internals';

/** One statement, from the entry of `query` to its result. */
export class Statement implements StatementRecord, Waiter, Open {
  readonly list = 'statements';
  slot = -1;
  readonly call: Call;
  readonly position: number;
  readonly database: Database;
  readonly sql: string;
  readonly parameters: unknown;
  readonly startedAt = performance.now();
  /** With the comment that `sqlComment` asks for. */
  readonly sentSql: string;
  readonly expectedServer: Server | undefined;
  readonly transaction: TransactionRecord | undefined;
  traceContext: Context;
  isEnded = false;
  durationMs = 0;
  poolWaitMs: number | undefined = undefined;
  loopIdleMs = 0;
  failure: Failure | undefined = undefined;
  result: readonly unknown[] | undefined = undefined;
  /** Ends it, where no promise of TypeORM's will once the DataSource is destroyed. */
  onAbandoned: (() => void) | undefined = undefined;
  readonly #runner: RunnerState;
  readonly #trace: Trace | undefined;
  #traits: number;
  #reading: SqlReading | undefined;
  #returned: number | undefined;
  #affected: number | undefined;

  /** @param isSent Whether TypeORM has the SQL already, so that it cannot be changed. */
  constructor(
    call: Call,
    runner: RunnerState,
    outputs: Outputs,
    sql: string,
    parameters: unknown,
    isSent = false,
  ) {
    const { observer, scope } = call;
    const { database, dataSource } = observer;
    this.call = call;
    this.database = database;
    this.sql = sql;
    this.parameters = parameters;
    this.#runner = runner;
    call.statementCount += 1;
    call.lastStatement = this;
    const isOfQueryCache = dataSource.queryResultCache && database.isQueryCache(this);
    this.position = isOfQueryCache ? -1 : call.nextPosition++;
    this.transaction = runner.transactions?.outermostFor(scope);
    this.traceContext = runner.transactions?.parentFor(call) ?? call.traceContext;
    this.#traits =
      outputs.traitsOf(scope) |
      (call.enclosing ? IN_CALLBACK : 0) |
      (call.entity ? 0 : RAW) |
      (this.transaction ? IN_TRANSACTION : 0) |
      this.#joinUnits();
    const { connector } = database;
    if (this.#traits & (RAW | IN_TRANSACTION) || connector?.hasJustBegun) connector?.note(this);

    const tracer =
      outputs.tracer && outputs.tracer.wants & this.#traits ? outputs.tracer : undefined;
    this.expectedServer = tracer && runner.server;
    this.#trace = tracer?.startStatement(this, this.traceContext);
    if (this.#trace) this.traceContext = this.#trace.context;
    this.sentSql = tracer && !isSent ? tracer.sqlToSend(this) : sql;
    runner.openStatements += 1;
    observer.track(this);
    if (runner.transactions && (scope.ambient.transactionCallback || runner.runner.isReleased))
      call.noteUseOf(database.facts.sharesRunner ? call.manager : runner.runner.manager, this);
    this.#emit('statementStarted');
  }

  get server(): Server {
    return this.#runner.server;
  }

  get reading(): SqlReading {
    return (this.#reading ??= readSql(this.sql, this.database.system));
  }

  get entity(): EntityMetadata | undefined {
    const { entity } = this.call;
    const table = entity && this.reading.table;
    if (table === undefined) return undefined;
    return table === entity?.tablePath ? entity : this.database.entityOfTable(table);
  }

  get isOnReplica(): boolean {
    return this.#runner.isOnReplica;
  }

  get session(): object {
    return this.#runner;
  }

  get isOfQueryCache(): boolean {
    return this.position < 0;
  }

  get ownMs(): number {
    return this.durationMs - (this.poolWaitMs ?? 0);
  }

  get rows(): number | undefined {
    return this.rowsReturned ?? this.rowsAffected;
  }

  get rowsReturned(): number | undefined {
    const { kind } = this.reading;
    // Every driver answers DDL with no rows, which is not a count of anything.
    return kind === 'read' || (kind === 'other' && this.#returned) ? this.#returned : undefined;
  }

  get rowsAffected(): number | undefined {
    return this.reading.kind === 'write' ? this.#affected : undefined;
  }

  succeed(result: QueryResult): void {
    const { facts } = this.database;
    if (facts.returnedRows) this.#returned = facts.returnedRows(result);
    else if (Array.isArray(result.raw)) this.#returned = result.raw.length;
    const mayWrite = this.call.isWrite || this.position < 0 || this.#traits & RAW;
    this.#affected =
      mayWrite && facts.affectedRows
        ? facts.affectedRows(result, this.sql)
        : (result.affected ?? undefined);
    this.result = result.records ?? (Array.isArray(result.raw) ? result.raw : undefined);
    this.end(undefined);
    this.result = undefined;
  }

  /** For a stream, which has no result. */
  countRows(rows: number): void {
    this.#returned = rows;
  }

  giveUp(failure: Failure): void {
    this.end(failure);
    this.call.finishTransactions(failure);
    this.call.operation?.end(failure);
  }

  abandon(): void {
    this.onAbandoned?.();
  }

  end(failure: Failure | undefined): void {
    if (this.isEnded) return;
    const { observer, operation, scope } = this.call;
    if ((this.#returned ?? 0) > 1 || failure) scope.unit?.compareOnlyRead?.();
    this.isEnded = true;
    this.durationMs = performance.now() - this.startedAt;
    this.loopIdleMs = nodePerformance.nodeTiming.idleTime;
    this.poolWaitMs = this.#runner.poolWaitOf(this);
    this.failure = failure;
    if (failure) this.database.noteFailure(failure.error, this);
    for (const unit of scope.units) {
      unit.dbTimeMs += this.durationMs;
      unit.poolWaitMs += this.poolWaitMs ?? 0;
    }
    const { maxQueryExecutionTime = Infinity } = observer.dataSource.options;
    const { slowMs = Infinity } = observer.outputs ?? {};
    const isSlow = this.durationMs > slowMs || this.durationMs > maxQueryExecutionTime;
    this.#traits |= (failure ? FAILED : 0) | (isSlow ? SLOW : 0);
    this.#runner.openStatements -= 1;
    observer.untrack(this);
    this.#trace?.end();
    this.#emit('statementEnded');
    if (this.position === 0) this.call.builder = undefined;
    operation?.noteStatement(this);
    this.call.read?.noteStatement(this);
    this.call.onStatement?.(this);
  }

  /** It is no longer its unit's only read, so the listeners that have not needed it hear of it now. */
  #startComparing(): void {
    const earlierTraits = this.#traits;
    this.#traits |= COMPARED;
    (this.call.scope.unit as Unit).compareOnlyRead = undefined;
    this.#emit('statementStarted', earlierTraits);
    if (this.isEnded) this.#emit('statementEnded', earlierTraits);
  }

  /** Counts it for its units, and gives the traits that follow from those. */
  #joinUnits(): number {
    const { scope, entity, isWrite } = this.call;
    const { unit: innermost, units } = scope;
    if (scope.ownUnit ?? innermost) this.database.hasServedUnit = true;
    if (innermost === undefined) return OUTSIDE_UNIT;
    let traits = 0;
    for (const unit of units) {
      unit.compareOnlyRead?.();
      unit.queries += 1;
      if (this.position < 0) unit.cacheQueries += 1;
      if (unit.span) traits = TRACED;
    }
    const isOnly = innermost.queries === 1 && units.length === 1 && innermost.state !== 'ended';
    if (!isOnly || isWrite || !entity) return traits | COMPARED;
    // A function, since `currentContext()` gives the unit out, and a statement holds values.
    const compare = (): void => this.#startComparing();
    innermost.compareOnlyRead = compare;
    return traits;
  }

  #emit(event: 'statementStarted' | 'statementEnded', earlierTraits?: number): void {
    const { observer, scope } = this.call;
    const { outputs } = observer;
    if (!outputs?.emit(event, this, this.#traits, earlierTraits)) return;
    for (const unit of scope.units) unit.watch(outputs);
  }
}
