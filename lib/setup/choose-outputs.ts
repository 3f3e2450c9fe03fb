// Which outputs a logger and a subscriber stand for. A new output is one more entry here.
import type { DataSource } from 'typeorm';
import type { Listener, Tracer } from '../records/outputs';
import type { DatabaseRecord } from '../records/database';
import { CaptureFeed } from './capture-feed';
import { NPlusOneWarnings } from '../detectors/n-plus-one/warnings';
import { RequestSummary } from '../outputs/logs/request-summary';
import { SpanTotals } from '../outputs/traces/unit-spans';
import { StuckWork } from '../outputs/logs/stuck-work';
import { UnitCounter } from '../totals/unit-totals';
import { ConnectionLines } from '../outputs/logs/connection-lines';
import type { Log } from '../outputs/logs/log';
import { StatementLines } from '../outputs/logs/statement-lines';
import { metricOutputs } from '../outputs/metrics/metric-outputs';
import { Recording } from '../records/recording';
import type { SpanOptions } from './span-options';
import { SpanTracer } from '../outputs/traces/span-tracer';

/** The outputs of a subscriber on one DataSource. */
export interface SubscriberOutputs {
  readonly recording: Recording;
  readonly tracer: Tracer;
  readonly listeners: readonly Listener[];
}

export function loggerOutputs(log: Log, dataSource: DataSource): readonly Listener[] {
  const defaults = dataSource.options;
  return [
    new StatementLines(log, defaults),
    new ConnectionLines(log, defaults),
    new RequestSummary(log, defaults),
    new StuckWork(log, defaults),
    ...(log.options.nPlusOne === false
      ? []
      : [new NPlusOneWarnings(log.recording, { log, defaults })]),
  ];
}

/** @param log The log of the `TracingLogger` that the subscriber stands beside. */
export function subscriberOutputs(
  options: SpanOptions,
  log: Log | undefined,
  database: DatabaseRecord,
): SubscriberOutputs {
  const recording = new Recording(options, log?.recording);
  return {
    recording,
    tracer: new SpanTracer(options, recording),
    listeners: [
      ...metricOutputs(options, recording, database),
      // A logger's search marks the span too.
      ...(log ? [] : [new NPlusOneWarnings(recording)]),
    ],
  };
}

/**
 * The outputs that a DataSource has once, however many loggers and subscribers it has.
 *
 * @param recording That of its first logger, or else of its subscriber.
 */
export function sharedOutputs(recording: Recording, log: Log | undefined): readonly Listener[] {
  return [
    new UnitCounter(recording.failures),
    new SpanTotals(recording.requests),
    new CaptureFeed(recording, log?.options.nPlusOne),
  ];
}
