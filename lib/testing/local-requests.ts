// Carries captures from an HTTP client to a server in the same process. Asynchronous context does not
// cross a socket, so the two ends are matched by their ports, as Node's diagnostics channels show them.
import type { ChannelListener } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { currentAmbient, enterAmbient } from '../context/ambient';
import { setListening } from '../runtime/channels';
import type { Capture } from './capture';
import { currentCaptures, Flow } from './flow';

interface Message {
  readonly socket?: Socket;
  readonly request?: { readonly socket?: Socket | null };
}

/** The captures of whoever used each client socket last. */
const users = new Map<Socket, readonly Capture[]>();
const fetches = new WeakMap<object, readonly Capture[]>();
let followers = 0;

function noteUser(socket: Socket | null | undefined, captures: readonly Capture[]): void {
  for (const known of users.keys()) if (known.destroyed) users.delete(known);
  if (socket) users.set(socket, captures);
}

function serve({ socket }: Message): void {
  if (socket?.remotePort === undefined) return;
  for (const [client, captures] of users) {
    const isOtherEnd =
      !client.destroyed &&
      client.localPort === socket.remotePort &&
      client.remotePort === socket.localPort;
    // Also with no captures: the server may have begun to listen inside one.
    if (isOtherEnd) return enterAmbient({ ...currentAmbient(), capture: new Flow(captures) });
  }
}

const LISTENERS: Record<string, (message: Message) => void> = {
  // A request with a streamed body reaches the server before the client is said to start it.
  'net.client.socket': ({ socket }) => noteUser(socket, currentCaptures()),
  'http.client.request.start': ({ request }) => noteUser(request?.socket, currentCaptures()),
  'undici:request:create': ({ request }) => request && fetches.set(request, currentCaptures()),
  'undici:client:sendHeaders': ({ request, socket }) =>
    noteUser(socket, (request && fetches.get(request)) ?? []),
  'http.server.request.start': serve,
};

/** Follows requests until the function that it returns is called. */
export function followLocalRequests(): () => void {
  const listeners = LISTENERS as Record<string, ChannelListener>;
  if (followers++ === 0) setListening(listeners, true);
  return () => {
    if (--followers > 0) return;
    setListening(listeners, false);
    users.clear();
  };
}
