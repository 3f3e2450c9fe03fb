import { DataSource } from 'typeorm';
import {
  SpanSubscriber,
  TracingLogger,
  type SpanOptions,
  type TracingLoggerOptions,
} from 'typeorm-tracing';
import { onCleanUp } from './clean-up';
import { newDatabase } from './databases';
import type { DriverName } from './drivers';
import { Note, Order, User } from './entities';
import { clearSpans } from './telemetry';

export type Line = { level: string; message: string; [field: string]: any };

/** A log destination that keeps its lines. */
export function lineCollector() {
  const lines: Line[] = [];
  const write = (level, message, fields) => void lines.push({ level, message, ...fields });
  return { lines, write };
}

/** No stall of the machine can change a line or add one under these. */
const PATIENT = {
  slowThresholdMs: 0,
  stillRunningMs: 1_000_000,
  heldConnectionMs: 3_000_000,
  findings: { idleTransaction: false, poolExhausted: false },
};

export interface ShopOptions {
  /** On top of level `info` and no warnings about time; `false` for no `TracingLogger`. */
  logger?: TracingLoggerOptions | false;
  /** `false` for no `SpanSubscriber`. */
  subscriber?: SpanOptions | false;
  /** Further subscriber classes, listed after ours. */
  subscribers?: any[];
  /** Further DataSource options. */
  dataSource?: object;
  /** What `newDatabase` gave, instead of a new one. */
  database?: object;
  /** Leaves out the warm-up statement, so that the spec's first call is the first sight. */
  cold?: boolean;
}

/** Destroys the DataSource after the spec. */
export function closeLater(dataSource: DataSource) {
  onCleanUp(() => dataSource.isInitialized && dataSource.destroy());
  return dataSource;
}

/** An initialised DataSource on a new database, with the package's two lines. */
export async function openShop(driver: DriverName, options: ShopOptions = {}) {
  const { lines, write } = lineCollector();
  const logger =
    options.logger === false
      ? undefined
      : new TracingLogger({ logger: write, level: 'info', ...PATIENT, ...options.logger });
  const ours = options.subscriber ? SpanSubscriber.with(options.subscriber) : SpanSubscriber;
  const dataSource = new DataSource({
    ...(options.database ?? (await newDatabase(driver))),
    logger,
    subscribers: [...(options.subscriber === false ? [] : [ours]), ...(options.subscribers ?? [])],
    ...options.dataSource,
  } as any);
  await closeLater(dataSource).initialize();
  // Not a plain SELECT: before 0.3.21, better-sqlite3 tells a subscriber of nothing but writes.
  if (!options.cold) await dataSource.transaction((manager) => manager.query('SELECT 1'));

  const clear = () => {
    lines.length = 0;
    clearSpans();
  };
  clear();
  return {
    dataSource,
    logger,
    lines,
    /** The lines with this message. */
    linesOf: (message: string) => lines.filter((line) => line.message === message),
    /** Forgets the lines and spans so far. */
    clear,
    users: dataSource.getRepository(User),
    orders: dataSource.getRepository(Order),
    notes: dataSource.getRepository(Note),
  };
}
