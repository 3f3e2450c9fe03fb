export { TracingLogger } from './tracing-logger';
export { SpanSubscriber } from './span-subscriber';
export { instrument } from './instrument';
export { runWithLogLevel, type LogLevel } from './context/log-level';
export {
  currentContext,
  runWithContext,
  type ContextValues,
  type CurrentContext,
} from './context/unit';
export { withSpan, type WithSpanOptions } from './outputs/traces/with-span';
export { traceFields, type TraceFieldsOptions } from './outputs/logs/trace-fields';
export { winstonContext, type WinstonFormat } from './outputs/logs/winston-context';
export { pinoContext } from './outputs/logs/pino-context';
export { describeSql, type SqlDescription } from './sql/describe-sql';
export type { ContextStore } from './context/context-store';
export type { ContextView, CustomField, Fields } from './context/request-reader';
export type { CorrelationOptions } from './outputs/logs/correlation';
export type { LineLevel, LogDestination } from './outputs/logs/destination';
export type { NPlusOneOptions, RepeatedQuery, TracingLoggerOptions } from './setup/logger-options';
export type { SharedOptions } from './records/recording-options';
export type {
  QueryInfo,
  SpanOptions,
  SqlCommentOptions,
  SqlCommentTags,
} from './setup/span-options';
