import { context, ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { currentAmbient, requestAmbient, runInAmbient, type Ambient } from '../context/ambient';
import type { Fields } from '../context/request-reader';
import { httpInstrumentationIn } from '../context/server-span';
import { NO_VALUES, Unit, type UnitValues } from '../context/unit';
import { wasIgnored } from '../records/failure-policy';
import { acrossReloads } from '../runtime/copies';
import { Fault } from '../runtime/fault';
import type { Failure } from '../runtime/when-settled';
import { fieldOf } from './field-of';
import type { OpenedStore } from './opened-store';
import { ID_HEADER, validId } from './request-id';
import { expressRouteSoFar } from './routes/express';
import type { Routing } from './routes/express-internals';

/** A request as a framework hands it to the application. Node's own has none of these. */
export interface FrameworkRequest {
  readonly body?: unknown;
  /** These three are what a proxy has passed on, if the framework trusts it. */
  readonly ip?: string;
  readonly protocol?: string;
  readonly hostname?: string;
}

/** How the route ends with which NestJS 12 answers a 404 under a global prefix. */
const NEST_FALLBACK = /[^/{]\*path$/;
const NOT_HANDED: FrameworkRequest = {};
const routeFault = new Fault("Reading a request's route");

/** A subclass puts its private fields on whatever this constructor returns. */
class OnMessage {
  constructor(message: IncomingMessage) {
    return message;
  }
}

/**
 * Leads from Node's request to ours, as `attachedValues` would in more calls. A dev server can load
 * the package anew inside a request, which the new load then has to end.
 */
const Link = acrossReloads(
  'served requests',
  () =>
    class Link extends OnMessage {
      #request: ServedRequest | undefined;

      static get(this: void, message: IncomingMessage): ServedRequest | undefined {
        return #request in message ? message.#request : undefined;
      }

      static set(message: IncomingMessage, request: ServedRequest): void {
        (#request in message ? message : new Link(message)).#request = request;
      }
    },
);

/**
 * One HTTP request, from its arrival to its outputs. It starts as a detected unit of work, which an
 * entry point may then `open` or `ignore`.
 *
 * A socket or a timer that the request opened holds on to it for good, so `finish` drops all that
 * leads to Node's request. And `currentContext()` gives it out, so what a client sent is in no field that a logger would print.
 */
export class ServedRequest extends Unit {
  /** The route that the framework has reported. */
  matchedRoute: string | undefined = undefined;
  /** The framework has found no handler, whatever route a middleware or its own fallback has. */
  isUnmatched = false;
  /** When an entry point got it. */
  enteredAt = 0;
  /** As the client asked, behind any proxy that the framework trusts. */
  scheme: 'http' | 'https' = 'http';
  /** Whether OpenTelemetry's HTTP instrumentation traces and measures it, or was told not to. */
  isInstrumented = false;
  readonly #method: string;
  readonly #idHeader: string | string[] | undefined;
  readonly #onSocket: ServedRequest[] | undefined;
  readonly #server: Server | undefined;
  #message: IncomingMessage | undefined;
  #response: ServerResponse | undefined;
  #id: string | undefined;
  #status: number | undefined;
  #isFinished = false;
  /** Where the route is read if the framework reports none. At the end they become copies. */
  #routing: Routing;
  #instrumentation: { readonly route?: string } | undefined;

  // These come from an entry point.
  #ambient: Ambient | undefined;
  #traceContext = ROOT_CONTEXT;
  #store: OpenedStore | undefined;
  #handed = NOT_HANDED;
  #fields: Fields | undefined;
  #readValues: ((isLast: boolean) => void) | undefined;
  #report: (() => void) | undefined;
  #failure: Failure | undefined;
  #handled: Failure | undefined;

  static readonly of = Link.get;

  /** The request that the running code is a part of. */
  static running(): ServedRequest | undefined {
    const request = currentAmbient().unit?.request;
    return request instanceof ServedRequest ? request : undefined;
  }

  /** @param onSocket The open requests of its socket, among which it stays until it ends. */
  constructor(
    message: IncomingMessage,
    response: ServerResponse,
    onSocket?: ServedRequest[],
    server?: Server,
  ) {
    super(NO_VALUES);
    this.request = this;
    this.isDetected = true;
    this.#method = message.method ?? '';
    this.#idHeader = message.headers[ID_HEADER];
    this.#message = this.#routing = message;
    this.#response = response;
    this.#server = server;
    this.#onSocket = onSocket;
    onSocket?.push(this);
    Link.set(message, this);
  }

  override get values(): UnitValues {
    if (this.#readValues) this.refresh();
    return super.values;
  }

  override get detectedId(): string {
    return (this.#id ??= validId(this.#idHeader) ?? randomUUID());
  }

  override get method(): string {
    return this.#method;
  }

  override get route(): string | undefined {
    const described = super.route;
    if (described !== undefined || this.isUnmatched) return described;
    const route =
      this.matchedRoute ??
      routeFault.run(() => expressRouteSoFar(this.#routing, this.#server)) ??
      this.#instrumentation?.route;
    return this.#status === 404 && NEST_FALLBACK.test(route ?? '') ? undefined : route;
  }

  /** Undefined if the client left before there was one. */
  override get status(): number | undefined {
    return this.#status;
  }

  /** Node's request. It is gone once the outputs have had the finished request. */
  get message(): IncomingMessage {
    return this.#message as IncomingMessage;
  }

  /** It changes where the framework makes its own object only after the first middleware. */
  get handed(): FrameworkRequest {
    return this.#handed;
  }

  set handed(handed: FrameworkRequest) {
    if (!this.#isFinished) this.#handed = handed;
  }

  /** The latest value that the `fields` option gave for each key. */
  get fields(): Fields {
    return (this.#fields ??= {});
  }

  /** Whether an entry point has opened or ignored it. */
  get isEntered(): boolean {
    return this.#ambient !== undefined;
  }

  /** Whether the running code is in the contexts that the entry point gave it. */
  get isRunning(): boolean {
    return currentAmbient().entered === this;
  }

  get traceContext(): Context {
    return this.#traceContext;
  }

  /** From the entry point to the end. */
  get durationMs(): number {
    return this.endedAt - this.enteredAt;
  }

  /** The first error of the application's, unless it is ignored or the response is a 4xx. */
  get failure(): Failure | undefined {
    const status = this.#status ?? 0;
    const failure = this.#failure ?? (status >= 500 ? this.#handled : undefined);
    return (status >= 400 && status < 500) || wasIgnored(failure?.error) ? undefined : failure;
  }

  override set(key: string, value: unknown): void {
    super.set(key, value);
    if (key !== '__proto__' && !this.isDetected) this.#store?.set(key, value);
  }

  /** The HTTP instrumentation opens its span only after the request has been detected. */
  override noteCall(traceContext: Context): void {
    if (this.span !== undefined || !this.isDetected || this.state !== 'open') return;
    const instrumentation = httpInstrumentationIn(traceContext);
    this.#instrumentation = instrumentation;
    this.span = instrumentation?.span;
  }

  /**
   * An entry point takes it on.
   *
   * @param store The application's, which gets the request's values from now on.
   * @param readValues Sets the values that may have changed, whenever they are about to be read.
   * @param report Gives the request to the outputs, once it has ended.
   */
  open(
    traceContext: Context,
    store: OpenedStore | undefined,
    readValues: ((isLast: boolean) => void) | undefined,
    report: () => void,
  ): void {
    this.isDetected = false;
    this.#ambient = requestAmbient(this, this);
    this.#traceContext = traceContext;
    this.#store = store;
    this.#readValues = readValues;
    this.#report = report;
  }

  /** An entry point skips it: it ends here as a detected request, and the application runs in no unit of work. */
  ignore(traceContext: Context, store: OpenedStore | undefined): void {
    this.finish();
    this.#ambient = requestAmbient(undefined, this, this);
    this.#traceContext = traceContext;
    this.#store = store;
  }

  /** Runs the application's next middleware, handler or listener in the request's contexts. */
  run<Result>(fn: () => Result): Result {
    // Where the request is running already, the spans and units that the application opened stay.
    if (this.#ambient === undefined || this.isRunning) return fn();
    const store = this.#store;
    const inStore = store ? (): Result => store.run(fn) : fn;
    return runInAmbient(this.#ambient, () => context.with(this.#traceContext, inStore));
  }

  /** `run`, for a middleware or a handler, which may read its own store without our knowing. */
  resume<Result>(fn: () => Result): Result {
    if (this.#store) this.refresh();
    return this.run(fn);
  }

  refresh(isLast = false): void {
    const read = this.#readValues;
    // The `fields` option may itself read the context.
    this.#readValues = undefined;
    read?.(isLast);
    if (!this.#isFinished) this.#readValues = read;
  }

  /** The framework has matched this route, which has its prefixes. */
  matched(route: string): void {
    if (this.isDetected || route === this.matchedRoute) return;
    this.matchedRoute = route;
    this.set('route', route);
    // A middleware may have called `next` inside a unit of its own, which copied the values then.
    const running = currentAmbient().unit;
    if (running !== this && this.isRunning) running?.set('route', route);
  }

  /** The first is the cause: an error handler may pass on a tidier one. */
  failed(error: unknown): void {
    if (!this.#isFinished) this.#failure ??= { error };
  }

  /** The application is about to answer for an error. It counts if that answer is a 5xx. */
  handling(error: unknown): void {
    if (this.isDetected || this.#isFinished) return;
    this.refresh();
    if (this.#response?.headersSent) this.failed(error);
    else this.#handled ??= { error };
  }

  /**
   * The response has been sent, or the client has gone.
   *
   * @param isSent A serverless adapter's socket takes the last byte before `writableEnded` is set.
   */
  finish(isSent = false): void {
    if (this.#isFinished) return;
    this.#isFinished = true;
    const response = this.#response as ServerResponse;
    const routing = this.#routing;
    const at = this.#onSocket?.indexOf(this) ?? -1;
    if (at !== -1) this.#onSocket?.splice(at, 1);
    this.isAborted = !isSent && !fieldOf(response, 'writableEnded');
    this.#status = fieldOf(response, 'headersSent') ? fieldOf(response, 'statusCode') : undefined;
    this.#routing = {
      app: fieldOf(routing, 'app'),
      route: fieldOf(routing, 'route'),
      baseUrl: fieldOf(routing, 'baseUrl'),
      originalUrl: fieldOf(routing, 'originalUrl'),
      url: fieldOf(routing, 'url'),
    };
    this.#instrumentation &&= { route: this.#instrumentation.route };

    if (this.#report) this.run(() => this.#endAndReport());
    else this.end();
    this.span = this.#message = this.#response = undefined;
    this.#report = this.#failure = this.#handled = undefined;
    this.#handed = NOT_HANDED;
  }

  #endAndReport(): void {
    this.refresh(true);
    this.end();
    this.#report?.();
  }
}
