import type { Logger, QueryRunner } from 'typeorm';
import { detectUntilAttached } from './http/detection';
import { Attachment } from './setup/attachment';
import { loggers, type Logger as Member } from './setup/members';
import { isObserved } from './typeorm/logger-calls';
import { StackTaker } from './caller/call-stack';
import type { Observer } from './typeorm/observer';
import { dataSourceOf } from './typeorm/internals';
import { LOG_LEVEL, type LogLevel } from './context/log-level';
import type { Fields } from './context/request-reader';
import { Fault } from './runtime/fault';
import type { LineLevel } from './outputs/logs/destination';
import { DirectLines, NO_SOURCE } from './outputs/logs/direct-lines';
import { ALWAYS, Log } from './outputs/logs/log';
import { checkArgument, checkOptions } from './runtime/check-options';
import { LOGGER_RULES, type TracingLoggerOptions } from './setup/logger-options';

type LoggerMethod = Exclude<keyof TracingLogger, 'withLevel'>;

const stackTakers: Partial<Record<LoggerMethod, StackTaker>> = {};

/** Where the search for the caller of a logger's method starts. */
function stackTakerOf(method: LoggerMethod): StackTaker {
  return (stackTakers[method] ??= new StackTaker(Reflect.get(TracingLogger.prototype, method)));
}

/**
 * TypeORM's `Logger`, writing one structured line for each statement, with its request, its trace
 * and its line of code. No method of it throws, since a throw from a logger fails the query.
 *
 * @example
 * new DataSource({ type: 'postgres', url, entities, logger: new TracingLogger({ level: 'info' }) });
 */
export class TracingLogger implements Logger {
  #member: Member;
  readonly #fault = new Fault('Writing a log line');
  /** The DataSource seen last, for the calls that come without a runner. Copies share it. */
  #latest: { attachment?: Attachment } = {};

  /** @throws TypeError if an option is unknown or has a wrong value. */
  constructor(options: TracingLoggerOptions = {}) {
    checkOptions('TracingLogger', options, LOGGER_RULES);
    const own = { ...options };
    this.#member = { options: own, log: new Log(own) };
    loggers.set(this, this.#member);
    if (own.detectRequests !== false) detectUntilAttached();
  }

  /** A copy of this logger at another level. */
  withLevel(level: LogLevel): TracingLogger {
    checkArgument('withLevel', 'level', level, LOG_LEVEL);
    const options = { ...this.#member.options, level };
    const copy = new TracingLogger({ detectRequests: false });
    copy.#member = { options, log: new Log(options, this.#member.log) };
    copy.#latest = this.#latest;
    loggers.set(copy, copy.#member);
    return copy;
  }

  /** Writes a line of the application's, with the request, caller and trace fields. */
  info(message: string | Error, fields?: Fields | Error): void {
    this.#writeForApplication('info', message, fields);
  }

  /** Writes a line of the application's, with the request, caller and trace fields. */
  warn(message: string | Error, fields?: Fields | Error): void {
    this.#writeForApplication('warn', message, fields);
  }

  /** Writes a line of the application's. An error among the fields loses its database values. */
  error(message: string | Error, fields?: Fields | Error): void {
    this.#writeForApplication('error', message, fields);
  }

  /** Attaches the observer, and writes `query` for a statement that the observer does not see. */
  logQuery(query: string, parameters?: unknown, queryRunner?: QueryRunner): void {
    const observer = this.#attach(queryRunner);
    if (isObserved(observer, query, queryRunner)) return;
    this.#write('logQuery', observer, (lines) => {
      const write = (): void => this.#fault.run(() => lines.query(query, parameters));
      if (observer) observer.firstSight.unlessTakenUp(queryRunner, write);
      else write();
    });
  }

  /** Writes `slow query` for a statement that the observer did not see. */
  logQuerySlow(time: number, query: string, parameters?: unknown, queryRunner?: QueryRunner): void {
    const observer = this.#attach(queryRunner);
    if (isObserved(observer, query, queryRunner)) return;
    this.#write('logQuerySlow', observer, (lines) => lines.slowQuery(time, query, parameters));
  }

  /** Writes `query failed` for a statement that the observer did not see. */
  logQueryError(
    error: string | Error,
    query: string,
    parameters?: unknown,
    queryRunner?: QueryRunner,
  ): void {
    const observer = this.#attach(queryRunner);
    if (isObserved(observer, query, queryRunner)) return;
    this.#write('logQueryError', observer, (lines) => lines.failedQuery(error, query, parameters));
  }

  /** Writes `schema build`, with TypeORM's text in `detail`. */
  logSchemaBuild(message: string, queryRunner?: QueryRunner): void {
    this.#write('logSchemaBuild', this.#attach(queryRunner), (lines) =>
      lines.typeormMessage('info', 'schema build', message, 'schema'),
    );
  }

  /** Writes `migration`, with TypeORM's text in `detail`. */
  logMigration(message: string, queryRunner?: QueryRunner): void {
    this.#write('logMigration', this.#attach(queryRunner), (lines) => {
      const level = /^Migration(?:s| ".*?") failed/.test(message) ? 'error' : 'info';
      lines.typeormMessage(level, 'migration', message, 'migration');
    });
  }

  /** Writes `typeorm`, with TypeORM's text in `detail`. */
  log(level: 'log' | 'info' | 'warn', message: unknown, queryRunner?: QueryRunner): void {
    this.#write('log', this.#attach(queryRunner), (lines) =>
      lines.typeormMessage(level === 'warn' ? 'warn' : 'info', 'typeorm', message, level),
    );
  }

  #attach(runner: QueryRunner | undefined): Observer | undefined {
    const latest = this.#latest.attachment;
    const dataSource = runner ? dataSourceOf(runner) : undefined;
    const attachment =
      dataSource === latest?.observer.dataSource ? latest : Attachment.of(dataSource);
    if (!runner || !attachment) return latest?.observer;
    this.#latest.attachment = attachment;
    attachment.include(this.#member);
    // TypeORM 0.3.18 passes sqlite3's own statement as the runner of a failed or slow query.
    if (typeof runner.query === 'function') attachment.observer.firstSight.takeUpRunner(runner);
    return attachment.observer;
  }

  #writeForApplication(level: LineLevel, message: string | Error, fields?: Fields | Error): void {
    if (!this.#member.log.isOnNow(level, ALWAYS)) return;
    this.#write(level, undefined, (lines) => lines.application(level, message, fields));
  }

  #write(
    method: LoggerMethod,
    observer: Observer | undefined,
    write: (lines: DirectLines) => void,
  ): void {
    try {
      const source = observer
        ? { defaults: observer.dataSource.options, database: observer.database }
        : NO_SOURCE;
      write(new DirectLines(this.#member.log, source, stackTakerOf(method)));
    } catch (error) {
      this.#fault.report(error);
    }
  }
}
