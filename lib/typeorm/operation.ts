import { context } from '@opentelemetry/api';
import type { EntityMetadata } from 'typeorm';
import { whenSettled, type Failure } from '../runtime/when-settled';
import { passOnSpanUnit } from '../context/endless-units';
import { stateOf } from './runner-state';
import type { Call, CallOperation } from './call';
import type { Database } from './database';
import { isNotFound } from '../records/not-found';
import type { Trace } from '../records/listener';
import type { Outputs } from '../records/outputs';
import type {
  EntityCounts,
  OperationKind,
  OperationRecord,
  StatementRecord,
  WriteKind,
} from '../records/database';
import { driverOf, type Runner } from './internals';

const COUNT_OF: Record<WriteKind, keyof EntityCounts> = {
  insert: 'inserted',
  update: 'updated',
  recover: 'updated',
  remove: 'removed',
  softRemove: 'removed',
};

/** The writes that take entities or their values, and fire one event for each. The others fire one in all. */
export const TAKE_ROWS = new Set(['save', 'remove', 'softRemove', 'recover', 'insert', 'upsert']);

/** With these an INSERT may update or skip a row, and the hooks fire all the same. */
const ON_CONFLICT = /^(?:INSERT +(?:OR )?IGNORE|MERGE|UPSERT) | ON (?:CONFLICT|DUPLICATE KEY) /;

/** A call that gets a span of its own, or whose miss gets a line. */
export class Operation implements OperationRecord, CallOperation {
  readonly call: Call;
  readonly database: Database;
  readonly startedAt = performance.now();
  endedAt = 0;
  counts: EntityCounts | undefined;
  failure: Failure | undefined;
  readonly #declaredKind: OperationKind;
  readonly #table: string | undefined;
  readonly #trace: Trace | undefined;
  #rootKind: OperationKind | undefined;
  #hookCounts: EntityCounts | undefined;
  #lastRead: StatementRecord | undefined;
  #hasWritten = false;
  #mayHaveSkipped = false;
  #isEnded = false;

  /** @param runner The runner that the call is bound to, if any. */
  constructor(call: Call, outputs: Outputs, kind: OperationKind, runner?: Runner, table?: string) {
    this.call = call;
    this.database = call.observer.database;
    this.#declaredKind = kind;
    this.#table = table;
    const bound = runner ?? driverOf(call.observer.dataSource).queryRunner;
    const parent = bound && stateOf(bound)?.transactions?.parentFor(call);
    this.#trace = outputs.tracer?.startOperation(this, parent ?? call.traceContext);
    call.operation = this;
    if (this.#trace === undefined) return;
    call.traceContext = this.#trace.context;
    passOnSpanUnit(call.scope.ownUnit, call.traceContext);
  }

  get kind(): OperationKind {
    return this.#declaredKind === 'save' ? (this.#rootKind ?? 'save') : this.#declaredKind;
  }

  get target(): string | undefined {
    return this.call.entity?.name ?? this.#table;
  }

  /** Runs the call with the span active, so that what hooks do nests under it too. */
  run(fn: () => unknown): unknown {
    const trace = this.#trace;
    return whenSettled(trace ? () => context.with(trace.context, fn) : fn, (failure, result) =>
      this.end(failure, result),
    );
  }

  /** A before-hook fired. What happens to the root entity names a `save`; cascades do not. */
  announce(kind: WriteKind, entity: EntityMetadata): void {
    if (entity.tablePath !== this.call.entity?.tablePath) return;
    this.#rootKind = (this.#rootKind ?? kind) === kind ? kind : 'save';
  }

  /** An after-hook fired. */
  count(kind: WriteKind, entity: EntityMetadata): void {
    this.#hookCounts ??= { inserted: 0, updated: 0, removed: 0 };
    if (!entity.isJunction) this.#hookCounts[COUNT_OF[kind]] += 1;
  }

  noteStatement(statement: StatementRecord): void {
    if (this.call.isWrite && this.#trace) this.#hasWritten ||= statement.reading.kind === 'write';
    if (this.#declaredKind === 'insert') this.#mayHaveSkipped ||= ON_CONFLICT.test(statement.sql);
    if (!this.call.isWrite && !statement.isOfQueryCache) this.#lastRead = statement;
  }

  end(failure: Failure | undefined, result?: unknown): void {
    if (this.#isEnded) return;
    this.#isEnded = true;
    this.endedAt = performance.now();
    this.failure = failure;
    if (failure === undefined) this.counts = this.#countsGiven(result);
    this.#trace?.end();

    const { call } = this;
    if (failure === undefined || !call.method.endsWith('OrFail') || !isNotFound(failure.error))
      return;
    call.observer.outputs?.emit('missed', {
      call,
      entity: this.target,
      statement: this.#lastRead,
      traceContext: call.traceContext,
      durationMs: this.endedAt - this.startedAt,
      failure,
    });
  }

  #countsGiven(result: unknown): EntityCounts | undefined {
    const kind = this.#declaredKind;
    if (kind === 'find' || this.#mayHaveSkipped) return undefined;
    const none = { inserted: 0, updated: 0, removed: 0 };
    if (kind === 'save' || TAKE_ROWS.has(this.call.method)) {
      // With `listeners: false` there are writes, but no hooks to count them.
      return this.#hookCounts ?? (this.#hasWritten ? undefined : none);
    }
    const affected = (result as { affected?: unknown } | undefined)?.affected;
    return typeof affected === 'number' ? { ...none, [COUNT_OF[kind]]: affected } : undefined;
  }
}
