/** The instrumentation scope of the package's spans and metrics. */
export const SCOPE_NAME = 'typeorm-tracing';
