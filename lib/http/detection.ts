// Makes a unit of each HTTP request that the process serves, from Node's diagnostics channels.
import type { ChannelListener } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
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

function start({ request, response, server }: Exchange): void {
  const unit = new ServedRequest(request, response, server);
  enterAmbient(requestAmbient(unit));
  if (!guardedServers.has(server)) guard(server);
  if (!servers.has(server) && server.listening) servers.add(server.once('close', forget));
}

function finish({ request }: Exchange): void {
  const unit = ServedRequest.of(request);
  const running = currentAmbient().unit?.request;
  // A pipelined response, or one that another request ended, finishes in that other's context.
  if (unit?.isDetected && running && running !== unit) enterAmbient(requestAmbient(unit));
  unit?.finish();
}

function noteFastifyRoute({ request, route }: FastifyHandling): void {
  const unit = ServedRequest.of(request.raw);
  if (unit) unit.matchedRoute ??= route.url;
}

/** Node makes an uncaught exception of a throw from a channel's listener. */
function guarded<Message>(listen: (message: Message) => void): ChannelListener {
  return (message) => fault.attempt(listen, message as Message);
}

const CHANNELS = {
  'http.server.request.start': guarded(start),
  'http.server.response.finish': guarded(finish),
  'tracing:fastify.request.handler:start': guarded(noteFastifyRoute),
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
