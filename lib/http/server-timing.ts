import type { ServerResponse } from 'node:http';

/** Adds to `Server-Timing` at the last moment. Node calls `writeHead` for every response. */
export function sendServerTiming(response: ServerResponse, timing: () => string): void {
  const writeHead = response.writeHead.bind(response) as (...args: unknown[]) => ServerResponse;
  let isAdded = false;
  const withTiming = (...args: unknown[]): ServerResponse => {
    // A call with a wrong status throws, and the error handler then makes another.
    if (!isAdded && !response.headersSent) response.appendHeader('Server-Timing', timing());
    isAdded = true;
    return writeHead(...args);
  };
  response.writeHead = withTiming;
}
