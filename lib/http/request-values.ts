// The values of an opened request that are known only later, such as its user.
import type { ServerResponse } from 'node:http';
import { types } from 'node:util';
import type { Fields } from '../context/request-reader';
import { isRecord } from '../runtime/check-options';
import { Fault } from '../runtime/fault';
import { isThenable } from '../runtime/when-settled';
import { validId } from './request-id';
import type { FrameworkRequest, ServedRequest } from './served-request';

const OWN_KEYS = new Set(['requestId', 'method', 'route', '__proto__']);

/** `isLast` says that no middleware is left to set what the option needs. */
export type ReadFields = (request: ServedRequest, isLast: boolean) => void;

/** Gives a function that sets on a request what the `fields` option says of it now. */
export function fieldsReader(option: (handed: FrameworkRequest) => Fields | undefined): ReadFields {
  const fault = new Fault('The "fields" option');
  return (request, isLast) => {
    try {
      const found = option(request.handed);
      if (isThenable(found) && types.isPromise(found)) return fault.refuse(found);
      for (const [key, value] of isRecord(found) ? Object.entries(found) : []) {
        if (value === undefined || value === request.fields[key] || OWN_KEYS.has(key)) continue;
        request.fields[key] = value;
        request.set(key, value);
      }
    } catch (error) {
      // `request.user.id` throws until the middleware that sets the user has run.
      if (isLast) fault.report(error);
    }
  };
}

/**
 * Gives a function that replaces the request's id with the first that `read` finds in a store which
 * a later middleware opens, as nestjs-cls's does.
 */
export function idFollower(
  request: ServedRequest,
  response: ServerResponse,
  idHeader: string,
  read: () => unknown,
): () => void {
  // A guard that enters its store leaves it on a kept-alive socket for the next request.
  const left = read();
  let isTaken = false;
  return () => {
    const id = isTaken || !request.isRunning ? undefined : read();
    if (id === left || (typeof id !== 'string' && typeof id !== 'number')) return;
    isTaken = true;
    request.set('requestId', id);
    const header = validId(String(id));
    if (header && !response.headersSent) response.setHeader(idHeader, header);
  };
}
