import type { Attributes } from '@opentelemetry/api';
import type { DatabaseRecord, Server } from '../../records/database';
import type { TelemetryOptions } from './telemetry-options';
import { errorType, statusCode } from '../../privacy/errors/error-code';

/** The attributes that say which database a span or a measurement is about, and the constant ones. */
export function databaseAttributes(
  { system }: DatabaseRecord,
  { address, port, namespace }: Server,
  { attributes, dbName = namespace }: Pick<TelemetryOptions, 'attributes' | 'dbName'>,
): Attributes {
  return {
    ...attributes,
    'db.system.name': system,
    ...(dbName !== undefined && { 'db.namespace': dbName }),
    ...(address !== undefined && { 'server.address': address }),
    ...(port !== undefined && { 'server.port': port }),
  };
}

/** The same on a span and on the duration metric. */
export function errorAttributes(error: unknown): Attributes {
  const code = statusCode(error);
  return {
    'error.type': errorType(error),
    ...(code !== undefined && { 'db.response.status_code': code }),
  };
}
