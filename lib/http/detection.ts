// Makes a unit of each HTTP request that the process serves, from Node's diagnostics channels.
import type { ChannelListener } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { currentAmbient, enterAmbient, requestAmbient } from '../context/ambient';
import { setDetecting } from '../context/scope';
import { setListening } from '../runtime/channels';
import { acrossReloads, prepareForReload } from '../runtime/copies';
import { Fault } from '../runtime/fault';
import { ServedRequest } from './served-request';

interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly server: Server;
}

interface FastifyHandling {
  readonly request: { readonly raw: IncomingMessage };
  readonly route: { readonly url?: string };
}

/** What a server emits about a socket in place of a request. No channel announces these. */
const NO_REQUEST = new Set<unknown>(['upgrade', 'connect', 'clientError']);

/** Requests are detected while a DataSource wants it, and one that does may be about to. */
const users = new Set<object>();
let isExpected = false;
/** And then until these have closed, since a DataSource may last for only one of their requests. */
const servers = new Set<Server>();
let isOn = false;

const fault = new Fault('Detecting a request');
const guardedServers = acrossReloads('guarded servers', () => new WeakSet<Server>());
/** Several, if the client pipelines. A response that waits its turn is not told of a hang-up. */
const openOnSocket = new WeakMap<Socket, ServedRequest[]>();

/** Before Node 24 a request's context stays on its kept-alive socket until the next replaces it. */
function guard(server: Server): void {
  guardedServers.add(server);
  const own = Object.hasOwn(server, 'emit') ? server.emit.bind(server) : undefined;
  function emit(this: Server, ...args: [string, ...unknown[]]): boolean {
    if (NO_REQUEST.has(args[0]) && currentAmbient().unit?.request) {
      enterAmbient(requestAmbient(undefined));
    }
    // Looked up each time, since instrumentation may patch the prototype later.
    return own
      ? own(...args)
      : (Object.getPrototypeOf(this) as EventEmitter).emit.apply(this, args);
  }
  Object.defineProperty(server, 'emit', { value: emit, writable: true, configurable: true });
}

function finishAll(this: Socket): void {
  const open = openOnSocket.get(this)?.splice(0) ?? [];
  // The response's `close` listeners come next. Those of pipelined requests cannot be told apart.
  if (open.length === 1 && open[0]?.isDetected) enterAmbient(requestAmbient(open[0]));
  for (const request of open) fault.run(() => request.finish());
}

/** Before Node 24 a kept-alive socket's timer has the context of the request before. */
function enterOpen(this: Socket): void {
  const open = openOnSocket.get(this)?.[0];
  if (currentAmbient().unit?.request !== open) enterAmbient(requestAmbient(open));
}

/** The open requests of a socket, which are finished when it closes. */
export function openOn(socket: Socket): ServedRequest[] {
  let open = openOnSocket.get(socket);
  if (open === undefined) {
    openOnSocket.set(socket, (open = []));
    // First, since the HTTP instrumentation ends its span then.
    socket.prependOnceListener('close', finishAll).prependListener('timeout', enterOpen);
  }
  return open;
}

function start({ request: message, response, server }: Exchange): void {
  try {
    const request = new ServedRequest(message, response, openOn(message.socket), server);
    enterAmbient(requestAmbient(request));
    if (!guardedServers.has(server)) guard(server);
    if (!servers.has(server) && server.listening) servers.add(server.once('close', forget));
  } catch (error) {
    fault.report(error);
  }
}

function finish({ request: message }: Exchange): void {
  try {
    const request = ServedRequest.of(message);
    if (request === undefined) return;
    const running = currentAmbient().unit?.request;
    // A pipelined response, or one that another request ended, finishes in that other's context.
    if (request.isDetected && running && running !== request) enterAmbient(requestAmbient(request));
    request.finish();
  } catch (error) {
    fault.report(error);
  }
}

function noteFastifyRoute(handling: FastifyHandling): void {
  try {
    const request = ServedRequest.of(handling.request.raw);
    if (request) request.matchedRoute ??= handling.route.url;
  } catch (error) {
    fault.report(error);
  }
}

/** None may throw: Node makes an uncaught exception of that. */
const CHANNELS = {
  'http.server.request.start': start as ChannelListener,
  'http.server.response.finish': finish as ChannelListener,
  'tracing:fastify.request.handler:start': noteFastifyRoute as ChannelListener,
};

function update(): void {
  if (isOn === (isExpected || users.size + servers.size > 0)) return;
  isOn = !isOn;
  setDetecting(isOn);
  setListening(CHANNELS, isOn);
}

function forget(this: Server): void {
  servers.delete(this);
  update();
}

function stopExpecting(): void {
  isExpected = false;
  for (const server of servers) server.off('close', forget);
  servers.clear();
  update();
}

/** A dev server keeps its HTTP server when it loads the package anew. The new load takes over. */
const latestLoad = acrossReloads('detection', () => ({ stopExpecting }));

/** A logger or a subscriber learns of its DataSource at the first statement: inside a request. */
export function detectUntilAttached(): void {
  prepareForReload();
  if (latestLoad.stopExpecting !== stopExpecting) latestLoad.stopExpecting();
  latestLoad.stopExpecting = stopExpecting;
  isExpected = true;
  update();
}

/** @param user Stands for one DataSource, whose options are known now. */
export function detectFor(user: object, isWanted: boolean): void {
  if (isWanted) users.add(user);
  else users.delete(user);
  isExpected = false;
  if (users.size === 0) stopExpecting();
  else update();
}

/** That DataSource has gone. */
export function stopDetectingFor(user: object): void {
  users.delete(user);
  update();
}
