import { Writable } from 'node:stream';
import type * as Winston from 'winston';
import { allowsColour, escapeControls } from '../../runtime/terminal-text';
import { readableLine } from './readable-line';
import { StandardOutput } from './standard-output';

/** Where winston's formats leave the finished text. */
const TEXT = Symbol.for('message');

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

  const output = new StandardOutput((count) => logger?.warn('lines dropped', { count }));
  const stream = new Writable({
    objectMode: true,
    write(line: Record<symbol, string>, _, done) {
      const text = line[TEXT] ?? '';
      output.write(`${stdout.isTTY ? text : escapeControls(text)}\n`);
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
