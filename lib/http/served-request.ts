import type { Context, Span } from '@opentelemetry/api';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { currentAmbient, enterAmbient, requestAmbient } from '../context/ambient';
import { httpInstrumentationIn, type HttpInstrumentation } from '../context/server-span';
import { NO_VALUES, Unit, type UnitValues } from '../context/unit';
import { attachedValues } from '../runtime/attached-values';
import { acrossReloads } from '../runtime/copies';
import { Fault } from '../runtime/fault';
import { removeFrom } from '../runtime/remove-from';
import type { OpenedStore } from './opened-store';
import { ID_HEADER, validId } from './request-id';
import { expressRouteSoFar } from './routes/express';

/** An entry point's side of a request that it has adopted. */
export interface Entered {
  /** The unit's values are about to be read. */
  refresh(): void;
  /** The application is about to answer for an error. It counts if that answer is a 5xx. */
  handling(error: unknown): void;
  /** The response is over. The entry point ends the unit, in the request's contexts. */
  finish(): void;
}

/** A dev server can load the package anew inside a request, which the new load then has to end. */
const served = acrossReloads('served requests', attachedValues<IncomingMessage, ServedRequest>);
/** Several, if the client pipelines. A response that waits its turn is not told of a hang-up. */
const openOnSocket = attachedValues<Socket, ServedRequest[]>();
const routeFault = new Fault("Reading a request's route");

/** How the route ends with which NestJS 12 answers a 404 under a global prefix. */
const NEST_FALLBACK = /[^/{]\*path$/;

function finishAll(this: Socket): void {
  const open = openOnSocket.get(this)?.splice(0) ?? [];
  // The response's `close` listeners come next. Those of pipelined requests cannot be told apart.
  if (open.length === 1 && open[0]?.isDetected) enterAmbient(requestAmbient(open[0]));
  for (const request of open) request.finish();
}

/** Before Node 24 a kept-alive socket's timer has the context of the request before. */
function enterOpen(this: Socket): void {
  const open = openOnSocket.get(this)?.[0];
  if (currentAmbient().unit?.request !== open) enterAmbient(requestAmbient(open));
}

function openOn(socket: Socket): ServedRequest[] {
  let open = openOnSocket.get(socket);
  if (open === undefined) {
    openOnSocket.set(socket, (open = []));
    // First, since the HTTP instrumentation ends its span then.
    socket.prependOnceListener('close', finishAll).prependListener('timeout', enterOpen);
  }
  return open;
}

/** The unit of work of one HTTP request, whether it was detected or came through an entry point. */
export class ServedRequest extends Unit {
  /** The route that the framework has reported. */
  matchedRoute: string | undefined = undefined;
  /** The framework has found no handler, whatever route a middleware or its own fallback has. */
  isUnmatched = false;
  readonly #method: string | undefined;
  readonly #open: ServedRequest[];
  #entered: Entered | undefined;
  #store: OpenedStore | undefined;
  #id: string | undefined;
  #status: number | undefined;
  #instrumentation: HttpInstrumentation | undefined;
  /** Let go of at the end, since a socket or a timer that the request opened holds on to its unit. */
  #exchange: { request: IncomingMessage; response: ServerResponse; server?: Server } | undefined;

  static of(request: IncomingMessage): ServedRequest | undefined {
    return served.get(request);
  }

  /** The entry point's side of the request that the running code is a part of. */
  static running(): Entered | undefined {
    const request = currentAmbient().unit?.request;
    return request instanceof ServedRequest ? request.#entered : undefined;
  }

  constructor(request: IncomingMessage, response: ServerResponse, server?: Server) {
    super(NO_VALUES);
    this.request = this;
    this.isDetected = true;
    this.#method = request.method;
    this.#id = validId(request.headers[ID_HEADER]);
    this.#exchange = { request, response, server };
    // An entry point hears its response close, unless that waits its turn. Only Node's own can.
    const isQueued = response.socket === null && request.socket instanceof Socket;
    this.#open = server || isQueued ? openOn(request.socket) : [];
    this.#open.push(this);
    served.set(request, this);
  }

  override get values(): UnitValues {
    this.#entered?.refresh();
    return super.values;
  }

  override get detectedId(): string {
    return (this.#id ??= randomUUID());
  }

  override get method(): string | undefined {
    return this.#method;
  }

  override get route(): string | undefined {
    return super.route ?? (this.isUnmatched ? undefined : this.#frameworkRoute());
  }

  override get status(): number | undefined {
    return this.#status;
  }

  override set(key: string, value: unknown): void {
    super.set(key, value);
    if (key !== '__proto__') this.#store?.set(key, value);
  }

  /** @param store The application's, which gets the unit's values from now on. */
  adopt(entered: Entered, span: Span | undefined, store: OpenedStore | undefined): void {
    this.isDetected = false;
    this.span = span;
    this.#entered = entered;
    this.#store = store;
  }

  /** The HTTP instrumentation opens its span only after the request has been detected. */
  override noteCall(traceContext: Context): void {
    if (this.span !== undefined || !this.isDetected || this.state !== 'open') return;
    this.#instrumentation = httpInstrumentationIn(traceContext);
    this.span = this.#instrumentation?.span;
  }

  /** The response has been sent, or the client has gone. */
  finish(): void {
    if (this.#entered) this.#entered.finish();
    else this.end();
  }

  override end(): void {
    if (this.#exchange === undefined) return;
    const { headersSent, statusCode } = this.#exchange.response;
    removeFrom(this.#open, this);
    this.#status = headersSent ? statusCode : undefined;
    this.matchedRoute = this.#frameworkRoute();
    this.isUnmatched ||= statusCode === 404 && NEST_FALLBACK.test(this.matchedRoute ?? '');
    this.#exchange = this.#instrumentation = this.#entered = undefined;
    super.end();
    this.span = undefined;
  }

  #frameworkRoute(): string | undefined {
    const exchange = this.#exchange;
    if (this.matchedRoute !== undefined || exchange === undefined) return this.matchedRoute;
    return routeFault.attempt(expressRouteSoFar, exchange) ?? this.#instrumentation?.route;
  }
}
