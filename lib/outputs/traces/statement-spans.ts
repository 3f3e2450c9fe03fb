import { SpanKind, type Attributes, type Span } from '@opentelemetry/api';
import type { Server, StatementRecord } from '../../records/database';
import { Fault } from '../../runtime/fault';
import type { QueryInfo, TelemetryOptions } from '../conventions/telemetry-options';
import type { Recording } from '../../records/recording';
import { statusCode } from '../../privacy/errors/error-code';
import { DEFAULT_MAX_SQL_LENGTH } from '../../privacy/privacy';
import { databaseAttributes } from '../conventions/database-attributes';
import { roundMs } from '../../runtime/round-ms';
import type { SqlReading } from '../../sql/read-sql';
import { shortenSql } from '../../sql/shorten-sql';
import type { SpanForm } from './open-span';
import { setScope } from './scope-attributes';
import { recordFailure } from './record-failure';

/** What a sampler gets to see. It is the same for all statements of one shape on one server. */
interface Start {
  readonly server: Server;
  readonly text: string;
  readonly attributes: Attributes;
}

/** The name and the attributes of a statement's span, as the options ask. */
export class StatementSpans implements SpanForm<StatementRecord> {
  readonly kind = SpanKind.CLIENT;
  readonly #options: TelemetryOptions;
  readonly #recording: Recording;
  readonly #starts = new WeakMap<SqlReading, Start>();
  readonly #filterFault = new Fault('The "filter" option');
  readonly #nameFault = new Fault('The "spanName" option');
  readonly #textFault = new Fault('The "queryText" option');

  constructor(options: TelemetryOptions, recording: Recording) {
    this.#options = options;
    this.#recording = recording;
  }

  /** Undefined if `filter` drops the span. */
  nameOf(statement: StatementRecord): string | undefined {
    const { filter, spanName } = this.#options;
    const fallback = statement.reading.summary || statement.database.system;
    if (!filter && !spanName) return fallback;
    const { text, summary, table, fingerprint } = statement.reading;
    const sql = shortenSql(text, this.#options.maxSqlLength ?? DEFAULT_MAX_SQL_LENGTH, table);
    const query: QueryInfo = { sql, summary, table, fingerprint };
    if (filter && this.#filterFault.attempt(filter, query) === false) return undefined;
    const name = spanName && this.#nameFault.attempt(spanName, query);
    return typeof name === 'string' && name !== '' ? name : fallback;
  }

  atStart(statement: StatementRecord): Attributes {
    const { reading, server, database } = statement;
    const { queryText = true } = this.#options;
    const sql = queryText === false ? '' : this.#recording.privacy.sql(statement);
    // If the function throws, the text is left off: it may have been there to hide something.
    const formatted =
      typeof queryText === 'function' ? this.#textFault.attempt(queryText, sql) : sql;
    const text = typeof formatted === 'string' ? formatted : '';
    const known = this.#starts.get(reading);
    if (known?.server === server && known.text === text) return known.attributes;

    const attributes = databaseAttributes(database, server, this.#options);
    if (reading.summary !== '') attributes['db.query.summary'] = reading.summary;
    if (text !== '') attributes['db.query.text'] = text;
    this.#starts.set(reading, { server, text, attributes });
    return attributes;
  }

  complete(span: Span, statement: StatementRecord): number {
    setScope(span, statement.call.scope, this.#recording);
    this.#setOutcome(span, statement);
    this.#setParameters(span, statement);
    return statement.durationMs;
  }

  /** All that a sampler has no use for. Set here, it costs a third as much, and nothing if unsampled. */
  #setOutcome(span: Span, statement: StatementRecord): void {
    const { reading, entity, server, rowsReturned, rowsAffected, poolWaitMs, failure } = statement;
    if (entity) {
      span.setAttribute('db.collection.name', entity.tablePath);
      span.setAttribute('db.operation.name', reading.verb);
    }
    if (reading.table !== undefined) span.setAttribute('typeorm.table', reading.table);
    span.setAttribute('typeorm.query.fingerprint', reading.fingerprint);
    if (server !== statement.expectedServer) {
      span.setAttributes(databaseAttributes(statement.database, server, this.#options));
    }
    if (rowsReturned !== undefined) span.setAttribute('db.response.returned_rows', rowsReturned);
    if (rowsAffected !== undefined) span.setAttribute('typeorm.rows_affected', rowsAffected);
    if (poolWaitMs !== undefined) span.setAttribute('typeorm.pool.wait_ms', roundMs(poolWaitMs));
    if (failure === undefined) return;
    const code = statusCode(failure.error);
    if (code !== undefined) span.setAttribute('db.response.status_code', code);
    if (this.#recording.failures.counts(failure)) {
      recordFailure(span, failure.error, this.#recording.privacy, statement);
    }
  }

  /** The SDK keeps a span's first 128 attributes, so these come last. */
  #setParameters(span: Span, statement: StatementRecord): void {
    const parameters = this.#recording.privacy.parameters(statement);
    if (parameters === undefined) return;
    for (const [key, value] of Object.entries(parameters)) {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      span.setAttribute(`db.query.parameter.${key}`, text);
    }
  }
}
