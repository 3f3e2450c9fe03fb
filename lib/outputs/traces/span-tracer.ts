import {
  INVALID_TRACEID,
  isSpanContextValid,
  trace,
  TraceFlags,
  type Context,
  type Tracer as OtelTracer,
} from '@opentelemetry/api';
import type { Trace, Tracer } from '../../records/listener';
import { ANY, TRACED } from '../../records/traits';
import type { OperationRecord, StatementRecord, TransactionRecord } from '../../records/database';
import { Fault } from '../../runtime/fault';
import type { Recording } from '../../records/recording';
import type { TelemetryOptions } from '../conventions/telemetry-options';
import { CurrentTracer } from './current-tracer';
import { operationSpans, transactionSpans } from './internal-spans';
import { openSpan, type SpanForm, type Timed } from './open-span';
import { SqlComment } from './sql-comment';
import { StatementSpans } from './statement-spans';

function hasSpan(context: Context): boolean {
  const span = trace.getSpanContext(context);
  return span !== undefined && isSpanContextValid(span);
}

/** Whether its span is one of this process that was not sampled. Without an SDK, a span has no trace. */
function isDropped(context: Context): boolean {
  const span = trace.getSpanContext(context);
  if (span === undefined || span.isRemote) return false;
  return (span.traceFlags & TraceFlags.SAMPLED) === 0 && span.traceId !== INVALID_TRACEID;
}

/** Opens the spans of statements, operations and transactions. It never throws. */
export class SpanTracer implements Tracer {
  readonly wants: number;
  readonly operations: Tracer['operations'];
  readonly #requiresParent: boolean;
  readonly #tracer: CurrentTracer;
  readonly #statementForm: SpanForm<StatementRecord>;
  readonly #operationForm: SpanForm<OperationRecord>;
  readonly #transactionForm: SpanForm<TransactionRecord>;
  readonly #comment: SqlComment | undefined;
  readonly #fault = new Fault('Recording a span');

  constructor(options: TelemetryOptions, recording: Recording) {
    const { attributes, tracerProvider, sqlComment } = options;
    this.wants = tracerProvider || sqlComment ? ANY : TRACED;
    this.operations = options.operationSpans ?? 'writes';
    this.#requiresParent = options.requireParentSpan ?? false;
    this.#tracer = new CurrentTracer(tracerProvider);
    this.#statementForm = new StatementSpans(options, recording);
    this.#operationForm = operationSpans(attributes, recording);
    this.#transactionForm = transactionSpans(attributes, recording);
    this.#comment = sqlComment
      ? new SqlComment(sqlComment === true ? {} : sqlComment, recording.requests)
      : undefined;
  }

  get isActive(): boolean {
    return this.#fault.run(() => this.#tracer.get()) !== undefined;
  }

  mayRecord(parent: Context): boolean {
    return this.#fault.run(() => this.#tracerUnder(parent)) !== undefined;
  }

  startStatement(statement: StatementRecord, parent: Context): Trace | undefined {
    return this.#start(this.#statementForm, statement, parent);
  }

  startOperation(operation: OperationRecord, parent: Context): Trace | undefined {
    if (this.operations === 'none') return undefined;
    return this.#start(this.#operationForm, operation, parent);
  }

  startTransaction(transaction: TransactionRecord, parent: Context): Trace | undefined {
    return this.#start(this.#transactionForm, transaction, parent);
  }

  sqlToSend(statement: StatementRecord): string {
    try {
      return this.#comment?.appendTo(statement) ?? statement.sql;
    } catch (error) {
      this.#fault.report(error);
      return statement.sql;
    }
  }

  #tracerUnder(parent: Context): OtelTracer | undefined {
    if (this.#requiresParent && !hasSpan(parent)) return undefined;
    const tracer = this.#tracer.get();
    return this.#tracer.followsParent && isDropped(parent) ? undefined : tracer;
  }

  #start<Record extends Timed>(
    form: SpanForm<Record>,
    record: Record,
    parent: Context,
  ): Trace | undefined {
    try {
      const tracer = this.#tracerUnder(parent);
      const name = tracer && form.nameOf(record);
      if (tracer === undefined || name === undefined) return undefined;
      return openSpan(tracer, name, parent, form, record, this.#fault);
    } catch (error) {
      this.#fault.report(error);
      return undefined;
    }
  }
}
