// Import this file first: the HTTP instrumentation must be in place before Express loads `http`.
import { getBooleanFromEnv } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import * as resources from '@opentelemetry/resources';
import { NodeSDK } from '@opentelemetry/sdk-node';

const { env } = process;

// Left alone, the SDK sends each signal to localhost:4318 and serves Prometheus on every interface.
for (const signal of ['TRACES', 'METRICS', 'LOGS']) {
  const endpoint = env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`] || env.OTEL_EXPORTER_OTLP_ENDPOINT;
  env[`OTEL_${signal}_EXPORTER`] ||= endpoint ? 'otlp' : 'none';
}
env.OTEL_EXPORTER_PROMETHEUS_HOST ||= '127.0.0.1';

function start(): NodeSDK {
  const environment = { 'deployment.environment.name': env.NODE_ENV || 'development' };
  const sdk = new NodeSDK({
    resource: resources.defaultResource().merge(resources.resourceFromAttributes(environment)),
    resourceDetectors: [resources.serviceInstanceIdDetector, resources.envDetector],
    instrumentations: [
      new HttpInstrumentation({ ignoreIncomingRequestHook: ({ url }) => url === '/health' }),
      new UndiciInstrumentation(),
    ],
  });
  sdk.start();
  return sdk;
}

// A disabled NodeSDK would still build its metric exporter, and Prometheus's opens a port.
const sdk = getBooleanFromEnv('OTEL_SDK_DISABLED') ? undefined : start();

/** Sends what is still in a batch. Call it last, before the process exits. */
export async function flushTelemetry(): Promise<void> {
  await sdk?.shutdown();
}
