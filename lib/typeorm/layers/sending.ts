// How a runner's `query` and `stream` hand a statement to TypeORM, and learn how it ended.
import { context } from '@opentelemetry/api';
import type { Readable } from 'node:stream';
import { runOutsideCall } from '../current-call';
import { STATE, type ObservedRunner } from '../runner-state';
import { Statement } from '../statement';
import { endWithStream } from '../stream';
import type { Method, QueryResult } from '../internals';
import type { Wrap } from './layer';
import { runnerEntry } from './entry-method';

/**
 * Hands the statement to TypeORM, in a context where a driver's own spans nest under its span. The
 * outputs then run in that context too.
 */
function send(
  statement: Statement,
  method: Method<ObservedRunner>,
  runner: ObservedRunner,
  args: unknown[],
  succeeded: (result: unknown) => unknown,
): unknown {
  const state = runner[STATE];
  const failed = (error: unknown): never => {
    statement.end({ error });
    statement.call.noteFailedStatement?.({ error });
    throw error;
  };
  const sendNow = (): unknown =>
    Promise.resolve(method.apply(runner, args)).then(succeeded, failed);

  const outer = state.sending;
  args[0] = statement.sentSql;
  state.sending = statement;
  try {
    const { traceContext, call } = statement;
    return traceContext === call.scope.traceContext
      ? runOutsideCall(sendNow)
      : context.with(traceContext, runOutsideCall, undefined, sendNow);
  } catch (error) {
    return failed(error);
  } finally {
    state.sending = outer;
  }
}

function isQueryResult(value: unknown): value is QueryResult {
  return typeof value === 'object' && value !== null && 'records' in value;
}

export const query: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, outputs, runner, args) => {
    const { 0: sql, 1: parameters, 2: wantsStructure } = args;
    if (typeof sql !== 'string') return base[name].apply(runner, args);
    const statement = new Statement(call, runner[STATE], outputs, sql, parameters);
    // Only the structured result has the number of rows that a write affected.
    const isStructured = wantsStructure || statement.database.facts.hasStructuredResult;
    if (isStructured) args[2] = true;
    return send(statement, base[name], runner, args, (result) => {
      const structured = isStructured && isQueryResult(result) ? result : { raw: result };
      statement.succeed(structured);
      return wantsStructure ? result : structured.raw;
    });
  });

export const stream: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, outputs, runner, args) => {
    const [sql, parameters] = args;
    if (typeof sql !== 'string') return base[name].apply(runner, args);
    const statement = new Statement(call, runner[STATE], outputs, sql, parameters);
    return send(statement, base[name], runner, args, (rows) => {
      endWithStream(statement, rows as Readable, runner[STATE]);
      return rows;
    });
  });
