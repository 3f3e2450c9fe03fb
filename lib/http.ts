export {
  recordError,
  withRequestContext,
  type RequestContextOptions,
} from './frameworks/http/with-request-context';
export type { RequestStore } from './http/opened-store';
