import { appendFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { LogLevel } from '../../context/log-level';
import type { Fields } from '../../context/request-reader';
import { safeValue } from '../../privacy/values/safe-value';
import type { Recording } from '../../records/recording';
import { Fault } from '../../runtime/fault';
import { escapeControls } from '../../runtime/terminal-text';
import type { LineLevel } from './destination';
import { Log } from './log';
import type { LineOptions } from './options';

export type FileLogger = (level: LineLevel, message: string, fields: Fields) => void;

/** One for each file, so that a request which uses several DataSources has one summary there. */
const loggers = new Map<string, FileLogger>();

function jsonOf(line: Fields): string {
  try {
    return JSON.stringify(line);
  } catch {
    // A custom field can hold a bigint, or lead back to itself.
    const entries = Object.entries(line).map(([key, value]) => [
      key,
      typeof value === 'string' ? value : safeValue(value),
    ]);
    return JSON.stringify(Object.fromEntries(entries));
  }
}

/**
 * Each line is one synchronous write in append mode. So the system keeps the lines of several
 * processes apart, and a process that is killed has nothing left in a buffer.
 */
function appendTo(path: string): FileLogger {
  const fault = new Fault('Writing to the file that TYPEORM_TRACING_LOG names');
  return (level, message, fields) =>
    fault.run(() => {
      const text = jsonOf({ timestamp: new Date().toISOString(), level, message, ...fields });
      appendFileSync(path, `${escapeControls(text)}\n`, { mode: 0o600 });
    });
}

/** The logger of the file that `TYPEORM_TRACING_LOG` names, if that is set. It never throws. */
export function fileLogger(): FileLogger | undefined {
  const given = process.env.TYPEORM_TRACING_LOG;
  if (!given) return undefined;
  const path = resolve(given);
  if (!loggers.has(path)) loggers.set(path, appendTo(path));
  return loggers.get(path);
}

class FileLog extends Log {
  /** `runWithLogLevel` is about the application's own log. */
  override chosenLevel(): LogLevel {
    return 'info';
  }
}

/** Every line of one DataSource, with the thresholds and the privacy of its logger or subscriber. */
export function fileLog(options: LineOptions, recording: Recording): Log | undefined {
  const logger = fileLogger();
  if (logger === undefined) return undefined;
  const { slowThresholdMs, heldConnectionMs, stillRunningMs } = options;
  const thresholds = { slowThresholdMs, heldConnectionMs, stillRunningMs };
  return new FileLog({ logger, level: 'info', ...thresholds }, { recording });
}
