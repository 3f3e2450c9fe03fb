// Which outputs a logger and a subscriber stand for. A new one is one more entry.
import type { DataSource } from 'typeorm';
import { detectorTools, reportFinding } from '../detectors/detector';
import { createDetectors } from '../detectors/detectors';
import { ConnectionLines } from '../outputs/logs/connection-lines';
import { FindingLines } from '../outputs/logs/finding-lines';
import { fileLog } from '../outputs/logs/log-file';
import { slowThresholdMs, type Log } from '../outputs/logs/log';
import { PlanLines } from '../outputs/logs/plan-lines';
import { RequestSummary } from '../outputs/logs/request-summary';
import { StatementLines } from '../outputs/logs/statement-lines';
import { StuckWork } from '../outputs/logs/stuck-work';
import { TotalsLines } from '../outputs/logs/totals-lines';
import { metricOutputs } from '../outputs/metrics/metric-outputs';
import { SpanTracer } from '../outputs/traces/span-tracer';
import { UnitSpans } from '../outputs/traces/unit-spans';
import { PlanSchedule, type PlanTools } from '../plans/plan-schedule';
import type { DatabaseRecord } from '../records/database';
import type { Listener, Tracer } from '../records/listener';
import type { Outputs } from '../records/outputs';
import { Recording } from '../records/recording';
import { UnitCounter } from '../totals/unit-totals';
import { CaptureFeed } from './capture-feed';
import type { DataSourceWideOptions } from './data-source-options';
import { FindingCallback } from './finding-callback';
import type { Logger } from './members';
import { MissingUnits } from './setup-warnings';
import type { SpanOptions } from './span-options';

/** The outputs of a subscriber on one DataSource. */
export interface SubscriberOutputs {
  readonly options: SpanOptions;
  readonly recording: Recording;
  readonly tracer: Tracer;
  readonly listeners: readonly Listener[];
}

export function loggerOutputs({ log }: { log: Log }, dataSource: DataSource): readonly Listener[] {
  const defaults = dataSource.options;
  const totals = log.options.queryTotals ? new TotalsLines(log) : undefined;
  return [
    ...(totals ? [totals] : []),
    new StatementLines(log, defaults, totals),
    new ConnectionLines(log, defaults),
    new RequestSummary(log, defaults, totals),
    new StuckWork(log, defaults),
    new PlanLines(log, defaults),
  ];
}

/** @param logger The `TracingLogger` that the subscriber stands beside. */
export function subscriberOutputs(
  options: SpanOptions,
  logger: Logger | undefined,
  database: DatabaseRecord,
): SubscriberOutputs {
  const recording = new Recording(options, logger?.log.recording);
  return {
    options,
    recording,
    tracer: new SpanTracer(options, recording),
    listeners: metricOutputs(options, recording, database),
  };
}

/**
 * The detectors and outputs that a DataSource has once, however many loggers and subscribers it has.
 *
 * @param recording That of its first logger, or else of its subscriber.
 * @param current The DataSource's outputs at the moment, which take the findings.
 */
export function sharedOutputs(
  dataSource: DataSource,
  options: DataSourceWideOptions,
  recording: Recording,
  all: readonly Logger[],
  current: () => Outputs | undefined,
): readonly Listener[] {
  const tools = detectorTools(options, recording, current);
  const { onFinding } = tools.findings;
  const planTools: PlanTools = {
    slowThresholdMs: () => slowThresholdMs(all[0]?.options ?? {}, dataSource.options),
    planned: (plan) => current()?.emit('planned', plan),
    found: tools.findings.isOn('missingIndex') ? (each) => reportFinding(tools, each) : undefined,
  };
  const file = fileLog(all[0]?.options ?? {}, recording);
  const logs = [...all.map(({ log }) => log), ...(file ? [file] : [])];
  return [
    ...(file ? loggerOutputs({ log: file }, dataSource) : []),
    new UnitCounter(recording.failures),
    new UnitSpans(),
    ...(options.nPlusOne === false || options.detectRequests === false ? [] : [new MissingUnits()]),
    new CaptureFeed(tools),
    ...createDetectors(tools),
    ...(options.explain ? [new PlanSchedule(options.explain, planTools)] : []),
    ...logs.map((log) => new FindingLines(log, dataSource.options, tools.findings)),
    ...(onFinding ? [new FindingCallback(onFinding, recording)] : []),
  ];
}
