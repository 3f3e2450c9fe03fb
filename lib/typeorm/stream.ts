import { context } from '@opentelemetry/api';
import { AsyncResource } from 'node:async_hooks';
import { errorMonitor } from 'node:events';
import type { Readable } from 'node:stream';
import type { Failure } from '../runtime/when-settled';
import type { RunnerState } from './runner-state';
import type { Statement } from './statement';

/** What Node destroys a stream with when its reader leaves a loop, or its destination closes. */
function isEarlyClose(error: NodeJS.ErrnoException | undefined): boolean {
  return error?.name === 'AbortError' || error?.code === 'ERR_STREAM_PREMATURE_CLOSE';
}

function hasReader(stream: Readable): boolean {
  return (
    stream.readableFlowing === true ||
    stream.listenerCount('data') + stream.listenerCount('readable') > 0
  );
}

/**
 * Ends the statement with its stream. A `data` listener would start the flow, and an `error`
 * listener would swallow an unhandled error, so it uses neither.
 */
export function endWithStream(statement: Statement, stream: Readable, runner: RunnerState): void {
  if (typeof stream?.push !== 'function' || typeof stream.prependOnceListener !== 'function')
    return statement.end(undefined);
  const { scope } = statement.call;
  let rows = 0;
  let hasAllRows = false;
  const push = stream.push.bind(stream);
  const countAndPush: typeof push = (row: unknown, encoding) => {
    if (row === null) hasAllRows = true;
    else rows += 1;
    return push(row, encoding);
  };
  stream.push = countAndPush;

  // A stream's events come in the context of whoever opened the socket, which is another request.
  stream.emit = context.with(scope.traceContext, () =>
    AsyncResource.bind(stream.emit.bind(stream)),
  );

  const end = AsyncResource.bind((failure?: Failure) => {
    runner.releaseCallbacks?.delete(released);
    stopWatching?.();
    if (statement.isEnded) return;
    statement.countRows(rows);
    statement.end(failure);
  });
  statement.onAbandoned = end;
  // A stream that nobody reads has no end, and a paused one never learns that its connection is
  // lost. One that is being read may outlast its runner.
  const released = (loss: Failure | undefined): void => {
    setImmediate(() => {
      if (loss && !hasAllRows) end(loss);
      else if (!hasReader(stream)) end();
    });
  };
  const stopWatching = statement.database.facts.watchForLoss?.(
    runner.runner.databaseConnection,
    (error) => released({ error }),
  );
  (runner.releaseCallbacks ??= new Set()).add(released);
  stream.prependOnceListener('end', () => end());
  stream.prependOnceListener('close', () => end());
  stream.once(errorMonitor, (error?: Error) => end(isEarlyClose(error) ? undefined : { error }));
}
