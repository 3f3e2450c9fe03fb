import type { Server } from 'node:http';
import { fieldOf } from '../field-of';
import { pathOf } from '../request-path';
import {
  matchOf,
  mountsApplication,
  routerOf,
  withParents,
  type Application,
  type Layer,
  type Match,
  type Route,
  type Router,
  type Routing,
} from './express-internals';
import { mountPattern } from './express-mount';

type Mounts = readonly (readonly [Layer, Match])[];

interface Found {
  readonly pattern: string;
  /** Whether the routers lead from that base to the route. */
  readonly isExact: boolean;
}

/** A route that matches as many segments as it has. */
const FIXED_LENGTH = /^\/[^*?+{(]*$/;

/** By `baseUrl`, which has ids in it where a mount path has parameters. */
const patterns = new WeakMap<Route, Map<string, Found>>();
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

  from(root: Application | undefined): Found {
    const exact = this.#search(routerOf(root), root, this.#unexplained, []);
    const parts = (exact ?? this.#nearest).map(([layer, match]) => mountPattern(layer, match));
    const prefix = parts.join('') + (exact || this.#unexplained === '' ? '' : '/*');
    const path = String(this.#route.path);
    return { pattern: path === '/' ? prefix || path : prefix + path, isExact: exact !== undefined };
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

function find(
  request: Routing,
  route: Route,
  base: string,
  first: () => Application | undefined,
): Found {
  const known = patterns.get(route) ?? new Map<string, Found>();
  let found = known.get(base);
  if (found === undefined) {
    found = new MountSearch(route, request.app, base).from(withParents(first()).at(-1));
    if (known.size === MAX_CACHED) known.clear();
    patterns.set(route, known.set(base, found));
  }
  return found;
}

/**
 * The route that a request has just matched, with its routers' prefixes: `/orgs/:org/users/:id`.
 *
 * @param first Where the request was first seen. An application on a router does not know its parent.
 */
export function expressRoute(request: Routing, route: Route, first?: Application): string {
  const baseUrl = fieldOf(request, 'baseUrl');
  return baseUrl ? find(request, route, baseUrl, () => first).pattern : String(route.path);
}

const segmentsOf = (path: string): string[] => path.replace(/\/$/, '').split('/');

/** The route that a request matched last, at any later time. Undefined under another framework. */
export function expressRouteSoFar(request: Routing, server?: Server): string | undefined {
  const { route, baseUrl = '' } = request;
  if (!Array.isArray(route?.stack)) return undefined;
  const first = (): Application | undefined =>
    (server?.listeners('request') as Application[] | undefined)?.find(routerOf) ?? request.app;
  const found = find(request, route, baseUrl, first);
  if (found.isExact) return found.pattern;

  // A router takes its part of `baseUrl` back when an error leaves it, so that is read off the path.
  const path = String(route.path);
  if (!FIXED_LENGTH.test(path)) return baseUrl ? found.pattern : `/*${path}`;
  const asked = segmentsOf(pathOf(request));
  const base = asked.slice(0, Math.max(0, asked.length - segmentsOf(path).length + 1));
  return find(request, route, base.join('/'), first).pattern;
}
