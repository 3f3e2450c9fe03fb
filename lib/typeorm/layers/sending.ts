// How a runner's `query` and `stream` hand a statement to TypeORM, and learn how it ended.
import { context } from '@opentelemetry/api';
import type { Readable } from 'node:stream';
import { runOutsideCall } from '../current-call';
import { STATE, type ObservedRunner } from '../runner-state';
import { Statement } from '../statement';
import { endWithStream } from '../stream';
import type { Method, QueryResult, Runner } from '../internals';
import type { Wrap } from './layer';
import { runnerEntry } from './entry-method';

let current: Runner | undefined;

/** The runner whose `query` is on the stack. Aurora's drivers log from there, without naming it. */
export function sendingRunner(): Runner | undefined {
  return current;
}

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
  const outerRunner = current;
  args[0] = statement.sentSql;
  current = runner;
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
    current = outerRunner;
  }
}

function isQueryResult(value: unknown): value is QueryResult {
  return typeof value === 'object' && value !== null && 'records' in value;
}

export const query: Wrap<ObservedRunner> = (base, name) =>
  runnerEntry(base, name, (call, _isOutermost, outputs, runner, args) => {
    const { 0: sql, 1: parameters, 2: wantsStructure } = args;
    if (typeof sql !== 'string') return base[name].apply(runner, args);
    const state = runner[STATE];
    const { retries } = state;
    const statement = new Statement(retries?.callOf(sql) ?? call, state, outputs, sql, parameters);
    // Only the structured result has the number of rows that a write affected.
    const isStructured = wantsStructure || statement.database.facts.hasStructuredResult;
    if (isStructured) args[2] = true;
    const succeeded = (result: unknown): unknown => {
      const structured = isStructured && isQueryResult(result) ? result : { raw: result };
      statement.succeed(structured);
      if (call.method === 'query') state.transactions?.noteRawSql(sql);
      return wantsStructure ? result : structured.raw;
    };
    if (!retries) return send(statement, base[name], runner, args, succeeded);
    return retries.follow(statement, () => send(statement, base[name], runner, args, succeeded));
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
