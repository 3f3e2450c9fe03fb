/** The instrumentation scope of the package's spans and metrics. */
export const INSTRUMENTATION_NAME = 'typeorm-tracing';
