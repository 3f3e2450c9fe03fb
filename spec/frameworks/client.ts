import { once } from 'node:events';
import type { Server } from 'node:http';
import { onCleanUp } from '../support';

/** Calls a server that is listening on loopback, or is about to. */
export async function clientOf(server: Server) {
  if (!server.listening) await once(server, 'listening');
  onCleanUp(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address() as { port: number };
  async function call(path: string, init: RequestInit = {}) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      redirect: 'manual',
      ...init,
    });
    const headers = Object.fromEntries(response.headers as any);
    return { status: response.status, headers, text: await response.text() };
  }
  return { call, port };
}

export const post = (body: unknown, headers = {}): RequestInit => ({
  method: 'POST',
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(body),
});
