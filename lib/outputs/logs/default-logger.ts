import { Writable } from 'node:stream';
import type * as Winston from 'winston';
import { Fault, warn } from '../../runtime/fault';
import { allowsColour, escapeControls } from '../../runtime/terminal-text';
import { readableLine } from './readable-line';

/** Where winston's formats leave the finished text. */
const TEXT = Symbol.for('message');

/** How many characters may wait for a reader of stdout that is slow, or has stopped. */
const MAX_WAITING = 16 * 1024 * 1024;

let logger: Winston.Logger | undefined;

function create(): Winston.Logger {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it takes about 50 ms to load
  const { createLogger, format, transports } = require('winston') as typeof Winston;
  const { stdout } = process;
  const readable = format.printf(({ level, message, timestamp, ...fields }) =>
    readableLine(
      { level, message: String(message), time: String(timestamp), fields },
      allowsColour(),
    ),
  );

  // The callback comes before the `error` event of a closed pipe, which would end the process.
  const { report } = new Fault('Writing to stdout');
  const afterWrite = (error?: Error | null): void => {
    if (error && !stdout.listeners('error').includes(report)) stdout.on('error', report);
  };
  let dropped = 0;
  let hasWarned = false;
  const resume = (): void => {
    const count = dropped;
    dropped = 0;
    logger?.warn('lines dropped', { count });
  };
  const drop = (): void => {
    if (dropped === 0) stdout.once('drain', resume);
    dropped += 1;
    if (!hasWarned)
      warn('Log lines are being dropped, since stdout is not read. This is reported once.');
    hasWarned = true;
  };
  const stream = new Writable({
    objectMode: true,
    write(line: Record<symbol, string>, _, done) {
      const text = line[TEXT] ?? '';
      if (stdout.writableLength > MAX_WAITING) drop();
      else stdout.write(`${stdout.isTTY ? text : escapeControls(text)}\n`, afterWrite);
      done();
    },
  });
  return createLogger({
    format: format.combine(
      // These come first, where a person looks for them.
      format(({ level, message, ...rest }) => ({
        timestamp: new Date().toISOString(),
        level,
        message,
        ...rest,
      }))(),
      stdout.isTTY ? readable : format.json({ deterministic: false }),
    ),
    transports: [new transports.Stream({ stream })],
  });
}

/** winston on stdout, loaded when the first line is written. */
export function defaultLogger(): Winston.Logger {
  return (logger ??= create());
}
