import type { Logger, QueryRunner } from 'typeorm';
import { detectUntilAttached } from './http/detection';
import { Attachment } from './setup/attachment';
import { loggers, type Logger as Member } from './setup/members';
import { findAurora } from './typeorm/first-sight/find-aurora';
import { sendingRunner } from './typeorm/layers/sending';
import { isObserved } from './typeorm/logger-calls';
import { StackTaker } from './caller/call-stack';
import type { Observer } from './typeorm/observer';
import { dataSourceOf } from './typeorm/internals';
import { stateOf } from './typeorm/runner-state';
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
  /** @throws TypeError if an option is unknown or has a wrong value. */
  constructor(options: TracingLoggerOptions = {}) {
    checkOptions('TracingLogger', options, LOGGER_RULES);
    // A `TracingLogger` as the destination stands for its own, and for its options.
    const inner = loggers.get(options.logger)?.options;
    const own = inner ? { ...inner, ...options, logger: inner.logger } : { ...options };
    const fault = new Fault('Writing a log line');
    loggers.set(this, { options: own, log: new Log(own), latest: {}, fault });
    if (own.detectRequests !== false) detectUntilAttached();
  }

  /** A copy of this logger at another level. */
  withLevel(level: LogLevel): TracingLogger {
    checkArgument('withLevel', 'level', level, LOG_LEVEL);
    const member = memberOf(this);
    const options = { ...member.options, level };
    const copy = new TracingLogger({ detectRequests: false });
    loggers.set(copy, { ...member, options, log: new Log(options, member.log) });
    return copy;
  }

  /** Writes a line of the application's, with the request, caller and trace fields. */
  info(message: string | Error, fields?: Fields | Error): void {
    writeForApplication(this, 'info', message, fields);
  }

  /** Writes a line of the application's, with the request, caller and trace fields. */
  warn(message: string | Error, fields?: Fields | Error): void {
    writeForApplication(this, 'warn', message, fields);
  }

  /** Writes a line of the application's. An error among the fields loses its database values. */
  error(message: string | Error, fields?: Fields | Error): void {
    writeForApplication(this, 'error', message, fields);
  }

  /** Attaches the observer, and writes `query` for a statement that the observer does not see. */
  logQuery(query: string, parameters?: unknown, queryRunner?: QueryRunner): void {
    if (hasRecord(this, queryRunner)) return;
    const runner = queryRunner ?? (sendingRunner() as QueryRunner | undefined);
    const observer = attach(this, runner);
    if (isObserved(observer, query, runner)) return;
    if (runner === undefined) findAurora((dataSource) => Attachment.of(dataSource));
    write(this, 'logQuery', observer, (lines) => {
      const writeLine = (): void => faultOf(this).run(() => lines.query(query, parameters));
      if (observer) observer.firstSight.unlessTakenUp(runner, writeLine);
      else writeLine();
    });
  }

  /** Writes `slow query` for a statement that the observer did not see. */
  logQuerySlow(time: number, query: string, parameters?: unknown, queryRunner?: QueryRunner): void {
    const observer = attach(this, queryRunner);
    if (isObserved(observer, query, queryRunner)) return;
    write(this, 'logQuerySlow', observer, (lines) => lines.slowQuery(time, query, parameters));
  }

  /** Writes `query failed` for a statement that the observer did not see. */
  logQueryError(
    error: string | Error,
    query: string,
    parameters?: unknown,
    queryRunner?: QueryRunner,
  ): void {
    const observer = attach(this, queryRunner);
    if (isObserved(observer, query, queryRunner)) return;
    write(this, 'logQueryError', observer, (lines) => lines.failedQuery(error, query, parameters));
  }

  /** Writes `schema build`, with TypeORM's text in `detail`. */
  logSchemaBuild(message: string, queryRunner?: QueryRunner): void {
    write(this, 'logSchemaBuild', attach(this, queryRunner), (lines) =>
      lines.typeormMessage('info', 'schema build', message, 'schema'),
    );
  }

  /** Writes `migration`, with TypeORM's text in `detail`. */
  logMigration(message: string, queryRunner?: QueryRunner): void {
    write(this, 'logMigration', attach(this, queryRunner), (lines) => {
      const level = /^Migration(?:s| ".*?") failed/.test(message) ? 'error' : 'info';
      lines.typeormMessage(level, 'migration', message, 'migration');
    });
  }

  /** Writes `typeorm`, with TypeORM's text in `detail`. */
  log(level: 'log' | 'info' | 'warn', message: unknown, queryRunner?: QueryRunner): void {
    write(this, 'log', attach(this, queryRunner), (lines) =>
      lines.typeormMessage(level === 'warn' ? 'warn' : 'info', 'typeorm', message, level),
    );
  }
}

// These are no private methods, which a clone or a proxy of the logger would lack.

/** The usual case: the DataSource's own logger is told of a statement that a layer has seen. */
function hasRecord(logger: TracingLogger, runner: QueryRunner | undefined): boolean {
  const state = runner && stateOf(runner);
  if (!state?.openStatements || state.late?.isCatchingUp) return false;
  const { observer } = state;
  return observer.dataSource.logger === logger && loggers.get(logger)?.latest.observer === observer;
}

function attach(logger: TracingLogger, runner: QueryRunner | undefined): Observer | undefined {
  const member = loggers.get(logger);
  if (member === undefined) return undefined;
  const attachment = runner && Attachment.of(dataSourceOf(runner));
  if (!runner || !attachment) return member.latest.observer;
  member.latest.observer = attachment.observer;
  attachment.include(member);
  // TypeORM 0.3.18 passes sqlite3's own statement as the runner of a failed or slow query.
  if (typeof runner.query === 'function') attachment.observer.firstSight.takeUpRunner(runner);
  return attachment.observer;
}

function memberOf(logger: TracingLogger): Member {
  const member = loggers.get(logger);
  if (member) return member;
  throw new TypeError('a method of TracingLogger was called on something else');
}

function writeForApplication(
  logger: TracingLogger,
  level: LineLevel,
  message: string | Error,
  fields?: Fields | Error,
): void {
  if (loggers.get(logger)?.log.isOnNow(level, ALWAYS) === false) return;
  write(logger, level, undefined, (lines) => lines.application(level, message, fields));
}

function write(
  logger: TracingLogger,
  method: LoggerMethod,
  observer: Observer | undefined,
  writeLine: (lines: DirectLines) => void,
): void {
  try {
    const source = observer
      ? { defaults: observer.dataSource.options, database: observer.database }
      : NO_SOURCE;
    writeLine(new DirectLines(memberOf(logger).log, source, stackTakerOf(method)));
  } catch (error) {
    faultOf(logger).report(error);
  }
}

const strayFault = new Fault('Writing a log line');

function faultOf(logger: TracingLogger): Fault {
  return loggers.get(logger)?.fault ?? strayFault;
}
