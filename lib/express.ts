export {
  requestContext,
  type HttpRequest,
  type Middleware,
  type RequestContextOptions,
} from './frameworks/express/request-context';
export type { RequestStore } from './http/opened-store';
