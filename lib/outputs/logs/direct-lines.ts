import { ROOT_CONTEXT } from '@opentelemetry/api';
import type { EntryPoint } from '../../caller/call-stack';
import { Origin } from '../../context/scope';
import type { DatabaseRecord } from '../../records/database';
import { outsideRequests } from '../../runtime/outside-requests';
import { RequestSnapshot, type Fields, type RequestReader } from '../../context/request-reader';
import type { Query } from '../../privacy/query';
import { scrubTypeormMessage } from '../../privacy/errors/typeorm-message';
import { roundMs } from '../../runtime/round-ms';
import { readSql } from '../../sql/read-sql';
import { applicationLine } from './application-line';
import type { LineLevel } from './destination';
import { asksFor, type Log, type LoggingDefaults } from './log';
import { queryFields } from './query-fields';

/** What is known of the DataSource that a call to the logger is about. */
export interface Setting {
  readonly defaults: LoggingDefaults;
  readonly database: Pick<DatabaseRecord, 'system' | 'secrets'>;
}

export const NO_SETTING: Setting = { defaults: {}, database: { system: 'other_sql', secrets: [] } };

/** These come from a socket's events, in the context of whichever request once opened it. */
const FROM_SOCKET = /^(?:\w+ ){1,3}raised an error/;

class NoRequest extends Origin {
  override request(reader: RequestReader): RequestSnapshot {
    return new RequestSnapshot(reader, undefined, undefined);
  }
}

/** The lines that come from a call to the logger instead of a record: one of these for each call. */
export class DirectLines {
  readonly #log: Log;
  readonly #setting: Setting;
  readonly #origin: Origin;

  /** Must be called while `entry` is running. */
  constructor(log: Log, setting: Setting, entry: EntryPoint) {
    const { requests, callers } = log.recording;
    this.#log = log;
    this.#setting = setting;
    this.#origin = new Origin([requests], entry.takeStack(callers ? [callers] : []));
  }

  query(sql: string, parameters: unknown): void {
    if (this.#isOn('info'))
      this.#write('info', 'query', this.#fieldsOf(this.#query(sql, parameters)));
  }

  slowQuery(durationMs: number, sql: string, parameters: unknown): void {
    const slowThresholdMs = this.#log.slowThresholdMs(this.#setting.defaults);
    // Without a threshold of our own, whoever calls has decided that it was slow.
    const isSlow = this.#log.options.slowThresholdMs === undefined || durationMs > slowThresholdMs;
    if (!isSlow || !this.#isOn('warn')) return;
    this.#write('warn', 'slow query', {
      ...this.#fieldsOf(this.#query(sql, parameters)),
      durationMs: roundMs(durationMs),
      ...(Number.isFinite(slowThresholdMs) && { slowThresholdMs }),
    });
  }

  failedQuery(error: unknown, sql: string, parameters: unknown): void {
    const { failures, privacy } = this.#log.recording;
    if (!failures.counts({ error }) || !this.#isOn('error')) return;
    const query = this.#query(sql, parameters);
    this.#write('error', 'query failed', {
      ...this.#fieldsOf(query),
      error: privacy.error(error, query),
    });
  }

  /** @param kind The entry of the DataSource's `logging` list that asks for it at any level but `silent`. */
  typeormMessage(level: LineLevel, message: string, text: unknown, kind: string): void {
    const { defaults } = this.#setting;
    // TypeORM's CLI lists only `schema`, and reports migrations under both.
    const isListed =
      Array.isArray(defaults.logging) &&
      (asksFor(defaults, kind) || (kind === 'migration' && asksFor(defaults, 'schema')));
    const isAskedFor = isListed && this.#log.chosenLevel(this.#origin) !== 'silent';
    if (!isAskedFor && !this.#isOn(level)) return;
    const mayBeNotice = kind === 'info' && defaults.logNotifications === true;
    const fields = { detail: scrubTypeormMessage(text as string, mayBeNotice) };
    if (!mayBeNotice && !FROM_SOCKET.test(fields.detail))
      return this.#write(level, message, fields);
    outsideRequests(() => this.#log.write(level, message, fields, new NoRequest([]), ROOT_CONTEXT));
  }

  application(level: LineLevel, said: string | Error, given: Fields | Error | undefined): void {
    const { message, fields } = applicationLine(said, given, this.#log.recording.privacy);
    this.#write(level, message, fields);
  }

  #isOn(level: LineLevel): boolean {
    return this.#log.isOn(level, this.#origin, this.#setting.defaults);
  }

  #query(text: string, parameters: unknown): Query {
    const { database } = this.#setting;
    const sql = String(text);
    return { sql, parameters, reading: readSql(sql, database.system), database };
  }

  #fieldsOf(query: Query): Fields {
    return queryFields(query, this.#log.recording.privacy);
  }

  #write(level: LineLevel, message: string, fields: Fields): void {
    this.#log.write(level, message, fields, this.#origin);
  }
}
