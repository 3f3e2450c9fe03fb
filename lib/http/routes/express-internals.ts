import type { IncomingMessage } from 'node:http';

/** The part of Express's routing that is read here. It is the same in 4 and 5 unless noted. */
export interface Router {
  readonly stack: readonly Layer[];
}

export interface Route extends Router {
  readonly path: unknown;
}

export interface Application {
  readonly parent?: Application;
  /** Express 4, in which reading `router` throws. */
  readonly _router?: Router;
  readonly lazyrouter?: unknown;
  /** Express 5. */
  readonly router?: Router;
}

/** What a mount path matched. */
export interface Match {
  readonly path: string;
  readonly params: Record<string, unknown>;
}

/** One middleware, mounted router or route. */
export interface Layer {
  readonly name: string;
  readonly handle: Partial<Router> & Application;
  readonly route?: Route;
  /** Express 4. */
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
  /** Express 5. */
  readonly matchers?: readonly ((path: string) => Match | false)[];
  readonly slash?: boolean;
  /** The later releases of Express 5. */
  readonly rawPath?: unknown;
}

/** What Express notes on a request as it routes it. Node's own server, or Connect, sets only URLs. */
export interface Routing {
  readonly app?: Application;
  readonly route?: Route;
  readonly baseUrl?: string;
  readonly originalUrl?: string;
  readonly url?: string;
}

export type RoutedRequest = IncomingMessage & Routing & { params?: unknown };

/** The router of an application, or a router itself. Undefined for any other function. */
export function routerOf(handler: (Partial<Router> & Application) | undefined): Router | undefined {
  if (Array.isArray(handler?.stack)) return handler as Router;
  const router = handler?.lazyrouter ? handler._router : handler?.router;
  return Array.isArray(router?.stack) ? router : undefined;
}

/** An application and those that it is mounted in, the outermost last. */
export function withParents(app: Application | undefined): Application[] {
  const apps: Application[] = [];
  for (let each = app; each && !apps.includes(each); each = each.parent) apps.push(each);
  return apps;
}

/** `app.use(inner)` hides the inner application in a closure of this name. */
export function mountsApplication(layer: Layer): boolean {
  return layer.name === 'mounted_app';
}

/** Matches as the layer does, but leaves it unchanged: `layer.match` keeps its result on the layer. */
export function matchOf(layer: Layer, path: string): Match | undefined {
  if (layer.slash) return { path: '', params: {} };
  for (const matcher of layer.matchers ?? []) {
    const match = matcher(path);
    if (match) return match;
  }
  const groups = layer.regexp?.exec(path);
  if (!groups) return undefined;
  const params: Match['params'] = {};
  layer.keys?.forEach(({ name }, at) => {
    const value = groups[at + 1];
    if (value !== undefined) params[name] = decodeURIComponent(value);
  });
  return { path: groups[0], params };
}
