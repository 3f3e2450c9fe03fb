export const ID_HEADER = 'x-request-id';

/** Wide enough for UUIDs, base64 and the ids of load balancers, such as `Root=1-67891233-abcdef`. */
const SAFE_ID = /^[\w.:;=+/@|~-]{1,200}$/;

/** The id that the client sent, unless it is unfit for a log line or a header. */
export function validId(header: string | string[] | undefined): string | undefined {
  return typeof header === 'string' && SAFE_ID.test(header) ? header : undefined;
}
