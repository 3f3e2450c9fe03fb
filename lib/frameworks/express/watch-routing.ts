import { UnitNote } from '../../context/unit';
import { Fault } from '../../runtime/fault';
import { fieldOf } from '../../http/field-of';
import { expressRoute } from '../../http/routes/express';
import { ServedRequest } from '../../http/served-request';
import {
  type Application,
  mountsApplication,
  routerOf,
  withParents,
  type Layer,
  type Route,
  type RoutedRequest,
  type Router,
} from '../../http/routes/express-internals';

/** One request on its way through the application. */
interface Watch {
  readonly served: ServedRequest;
  readonly firstApp: Application | undefined;
  route: Route | undefined;
  /** Where that route was matched. */
  baseUrl: string | undefined;
}

type Next = (error?: unknown) => void;
type LayerMethod = (this: Layer, ...args: unknown[]) => void;

/** A layer's methods in Express 4 and 5, each with the place of the request among its arguments. */
const LAYER_METHODS = Object.entries({
  handle_request: 0,
  handle_error: 1,
  handleRequest: 0,
  handleError: 1,
}).map(([name, requestAt]) => [name, watchedMethod(name, requestAt)] as const);

/** Not on Express's request: V8 gives that a new hidden class for each field that it gains. */
const watches = new UnitNote<Watch>();
const watchedLengths = new WeakMap<Router, number>();
const fault = new Fault("Following a request through Express's routers");

function watchOf(request: RoutedRequest): Watch | undefined {
  const served = ServedRequest.of(request);
  return served && watches.get(served);
}

/** Express catches a throw inside the layer and gives it to `next`: no earlier middleware sees it. */
function watchedMethod(name: string, requestAt: number): LayerMethod {
  return function (...args) {
    const original = Reflect.get(Object.getPrototypeOf(this) as object, name) as LayerMethod;
    const request = args[requestAt] as RoutedRequest;
    const served = watchOf(request)?.served;
    if (served === undefined) return original.apply(this, args);
    fault.attempt(watchInside, this);
    if (requestAt === 0 && mountsApplication(this)) fault.attempt(watchNextApplication, request);
    const next = args[requestAt + 2] as Next;
    // Not assigned in place, which would put it, and so the request, in V8's old generation.
    const watchedNext: Next = (error) => {
      if (isFailure(error)) served.failed(error);
      next(error);
    };
    args[requestAt + 2] = watchedNext;
    if (requestAt === 1 && isFailure(args[0])) served.failed(args[0]);
    served.resume(() => original.apply(this, args));
  };
}

function isFailure(passed: unknown): boolean {
  return Boolean(passed) && passed !== 'route' && passed !== 'router';
}

function watchInside(layer: Layer): void {
  watchLayers(routerOf(layer.handle));
}

/** Shadows the methods on the application's own layers, also on those that it adds later. */
function watchLayers(router: Router | undefined): void {
  if (router === undefined || watchedLengths.get(router) === router.stack.length) return;
  watchedLengths.set(router, router.stack.length);
  for (const layer of router.stack) {
    for (const [name, value] of LAYER_METHODS) {
      if (name in layer && !Object.hasOwn(layer, name)) {
        Object.defineProperty(layer, name, { value, writable: true, configurable: true });
      }
    }
  }
}

function watchApplications(request: RoutedRequest): void {
  for (const each of withParents(fieldOf(request, 'app'))) watchLayers(routerOf(each));
}

/** A mounted application has shown itself in `request.app` when it assigns `params` for a middleware. */
function watchNextApplication(request: RoutedRequest): void {
  const { app } = request;
  let { params } = request;
  Object.defineProperty(request, 'params', {
    configurable: true,
    get: () => params,
    set(value: unknown) {
      params = value;
      if (request.app === app) return;
      Object.defineProperty(request, 'params', { value, writable: true });
      fault.attempt(watchApplications, request);
    },
  });
}

function noteRoute(request: RoutedRequest): void {
  const { served, route, firstApp } = watchOf(request) ?? {};
  if (!Array.isArray(route?.stack)) return;
  watchApplications(request);
  watchLayers(route);
  served?.matched(expressRoute(request, route, firstApp));
}

/** Every router assigns `route` at a match, also one that cannot be reached from the application. */
const ROUTE_PROPERTY: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: RoutedRequest): Route | undefined {
    return watchOf(this)?.route;
  },
  set(this: RoutedRequest, route: Route | undefined): void {
    const watch = watchOf(this);
    const baseUrl = fieldOf(this, 'baseUrl');
    // Express assigns it again when it dispatches the route.
    if (watch === undefined || (watch.route === route && watch.baseUrl === baseUrl)) return;
    watch.route = route;
    watch.baseUrl = baseUrl;
    fault.attempt(noteRoute, this);
  },
};

/** Follows a request from here on. It changes the request and the application's layers, but no prototype. */
export function watchRouting(request: RoutedRequest, served: ServedRequest): void {
  const route = fieldOf(request, 'route');
  watches.set(served, { served, firstApp: fieldOf(request, 'app'), route, baseUrl: undefined });
  fault.attempt(watchApplications, request);
  if (route) fault.attempt(noteRoute, request);
  Object.defineProperty(request, 'route', ROUTE_PROPERTY);
}
