export { requestContext, type RequestContextOptions } from './frameworks/fastify/request-context';
export type { RequestStore } from './http/opened-store';
