import {
  matchOf,
  mountsApplication,
  routerOf,
  withParents,
  type Application,
  type Layer,
  type Match,
  type Route,
  type RoutedRequest,
  type Router,
} from './express-internals';
import { mountPattern } from './express-mount';

type Mounts = readonly (readonly [Layer, Match])[];

/** By `baseUrl`, which has ids in it where a mount path has parameters. */
const patterns = new WeakMap<Route, Map<string, string>>();
const MAX_CACHED = 8;
const MAX_DEPTH = 16;

/** Retraces the way from the outermost application to a route: Express keeps only the matched text. */
class MountSearch {
  readonly #route: Route;
  /** The route's application, and those that it is mounted in. */
  readonly #apps: readonly Application[];
  /** The way that explains most of the path, for a router that a function of the application's hides. */
  #nearest: Mounts = [];
  #unexplained: string;

  constructor(route: Route, app: Application | undefined, baseUrl: string) {
    this.#route = route;
    this.#apps = withParents(app);
    this.#unexplained = baseUrl;
  }

  prefixFrom(root: Application | undefined): string {
    const exact = this.#search(routerOf(root), root, this.#unexplained, []);
    const parts = (exact ?? this.#nearest).map(([layer, match]) => mountPattern(layer, match));
    return parts.join('') + (exact || this.#unexplained === '' ? '' : '/*');
  }

  #search(
    router: Router | undefined,
    app: Application | undefined,
    rest: string,
    mounts: Mounts,
  ): Mounts | undefined {
    if (router === undefined || mounts.length > MAX_DEPTH) return undefined;
    for (const layer of router.stack) {
      if (layer.route === this.#route && rest === '') return mounts;
      const match = layer.route ? undefined : matchOrNothing(layer, rest || '/');
      if (match === undefined) continue;
      const left = rest.slice(match.path.replace(/\/$/, '').length);
      const way: Mounts = [...mounts, [layer, match]];
      if (left.length < this.#unexplained.length) [this.#nearest, this.#unexplained] = [way, left];
      const inner = mountsApplication(layer)
        ? this.#apps.find(({ parent }) => parent === app)
        : layer.handle;
      const innerRouter = routerOf(inner);
      const found = this.#search(innerRouter, innerRouter === inner ? app : inner, left, way);
      if (found) return found;
    }
    return undefined;
  }
}

/** A layer that the request never reached may fail to decode its path. */
function matchOrNothing(layer: Layer, path: string): Match | undefined {
  try {
    return matchOf(layer, path);
  } catch {
    return undefined;
  }
}

/**
 * The route that a request has just matched, with its routers' prefixes: `/orgs/:org/users/:id`.
 *
 * @param firstApp Where the request was first seen. An application on a router does not know its parent.
 */
export function routePattern(
  { app, baseUrl }: RoutedRequest,
  route: Route,
  firstApp: Application | undefined,
): string {
  const path = String(route.path);
  if (!baseUrl) return path;
  const known = patterns.get(route) ?? new Map<string, string>();
  let pattern = known.get(baseUrl);
  if (pattern === undefined) {
    const prefix = new MountSearch(route, app, baseUrl).prefixFrom(withParents(firstApp).at(-1));
    pattern = path === '/' ? prefix : prefix + path;
    if (known.size === MAX_CACHED) known.clear();
    patterns.set(route, known.set(baseUrl, pattern));
  }
  return pattern;
}
