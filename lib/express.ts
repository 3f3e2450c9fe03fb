export { requestContext } from './frameworks/express/request-context';
export type { HttpRequest, Middleware, RequestContextOptions } from './frameworks/express/options';
export type { RequestStore } from './http/opened-store';
