export { TracingLogger } from './tracing-logger';
export { SpanSubscriber } from './span-subscriber';
export { instrument } from './instrument';
export { runWithLogLevel, type LogLevel } from './context/log-level';
export { currentContext, runWithContext, type ContextValues } from './context/run-with-context';
export { describeRequest, type RequestDescription } from './context/describe-request';
export { runJob, type JobOptions } from './setup/run-job';
export type { CurrentContext } from './context/unit';
export { withSpan, type WithSpanOptions } from './outputs/traces/with-span';
export { traceFields, type TraceFieldsOptions } from './outputs/logs/trace-fields';
export { winstonContext, type WinstonFormat } from './outputs/logs/winston-context';
export { pinoContext } from './outputs/logs/pino-context';
export { describeSql, type SqlDescription } from './sql/describe-sql';
export type { ContextStore } from './context/context-store';
export type { ContextView, CustomField, Fields } from './context/request-reader';
export type { CorrelationOptions } from './outputs/logs/correlation';
export type { LineLevel, LogDestination } from './outputs/logs/destination';
export type { FindingsOptions, NPlusOneOptions, RepeatedQuery } from './detectors/shared/options';
export type { Finding } from './records/finding';
export type { FindingFields, PoolHolder, LockHolder } from './records/finding-fields';
export type { FindingKind } from './records/finding-kinds';
export type { ExplainOptions } from './plans/options';
export type { PlanStep, StepName } from './privacy/plans/step';
export type { SharedOptions } from './records/recording-options';
export type { TracingLoggerOptions } from './setup/logger-options';
export type { SpanOptions } from './setup/span-options';
export type {
  QueryInfo,
  SqlCommentOptions,
  SqlCommentTags,
} from './outputs/conventions/telemetry-options';
