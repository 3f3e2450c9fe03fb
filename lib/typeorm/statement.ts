import type { Context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import type { Failure } from '../runtime/when-settled';
import { readSql, type SqlReading } from '../sql/read-sql';
import type { Call } from './call';
import type { Waiter } from './connection';
import type { Database } from './database';
import type { Trace } from '../records/listener';
import type { Outputs } from '../records/outputs';
import type { Server, StatementRecord, TransactionRecord } from '../records/database';
import type { RunnerState } from './runner-state';
import type { QueryResult } from './internals';

/** One statement, from the entry of `query` to its result. */
export class Statement implements StatementRecord, Waiter {
  readonly call: Call;
  readonly position: number;
  readonly database: Database;
  readonly sql: string;
  readonly parameters: unknown;
  readonly startedAt = performance.now();
  /** With the comment that `sqlComment` asks for. */
  readonly sentSql: string;
  readonly expectedServer: Server;
  readonly transaction: TransactionRecord | undefined;
  server: Server;
  traceContext: Context;
  isEnded = false;
  durationMs = 0;
  poolWaitMs: number | undefined = undefined;
  failure: Failure | undefined = undefined;
  result: readonly unknown[] | undefined = undefined;
  readonly #runner: RunnerState;
  readonly #trace: Trace | undefined;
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
    this.call = call;
    this.database = call.observer.database;
    this.sql = sql;
    this.parameters = parameters;
    call.statementCount += 1;
    this.position = this.database.isQueryCache(this) ? -1 : call.nextPosition++;
    this.server = this.expectedServer = runner.server;
    this.transaction = runner.transactions.outermostFor(call.scope);
    this.#runner = runner;
    call.lastStatement = this;
    this.database.connector?.note(this);

    const { tracer } = outputs;
    this.traceContext = runner.transactions.parentFor(call);
    this.#trace = tracer?.startStatement(this, this.traceContext);
    if (this.#trace) this.traceContext = this.#trace.context;
    this.sentSql = tracer && !isSent ? tracer.sqlToSend(this) : sql;
    runner.openStatements += 1;
    call.observer.noteSent(this.sentSql);
    outputs.tell.statementStarted(this);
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
    this.#affected = facts.affectedRows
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

  end(failure: Failure | undefined): void {
    if (this.isEnded) return;
    const { observer, operation } = this.call;
    this.isEnded = true;
    this.durationMs = performance.now() - this.startedAt;
    this.poolWaitMs = this.#runner.poolWaitOf(this);
    this.server = this.#runner.server;
    this.failure = failure;
    if (failure) this.database.noteFailure(failure.error, this);
    this.#runner.openStatements -= 1;
    observer.noteAnswered(this.sentSql);
    this.#trace?.end();
    observer.outputs?.tell.statementEnded(this);
    if (this.position === 0) this.call.builder = undefined;
    operation?.noteStatement(this);
    this.call.read?.noteStatement(this);
  }
}
