import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ANSWERS, type Question } from './answers';
import type { SourceReader } from './data';
import { pageHtml } from './page-html';
import type { Store } from './store';

const ADDRESS = '127.0.0.1';

/** Another name means that a web site has pointed its own at loopback. The port may be a forwarded one. */
const OWN_HOST = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i;

type Reply = readonly [status: number, type: string, body: string];

const refusal = (status: number, reason: string): Reply => [status, 'text/plain', `${reason}\n`];

function replyTo(
  { method, url = '', headers }: IncomingMessage,
  store: Store,
  html: string,
  readSource: SourceReader,
): Reply {
  if (!OWN_HOST.test(headers.host ?? ''))
    return refusal(403, `Open this page as ${ADDRESS} or localhost.`);
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'The viewer only reads.');
  const [, path, query] = /^([^?]*)\??(.*)/s.exec(url) ?? [];
  if (path === '/') return [200, 'text/html', html];
  const question = Object.keys(ANSWERS).find((name) => path === `/api/${name}`) as
    Question | undefined;
  if (question === undefined) return refusal(404, 'There is no such page.');
  const answer = ANSWERS[question](store.data(), new URLSearchParams(query), readSource);
  return [200, 'application/json', JSON.stringify(answer)];
}

export interface Served {
  readonly url: string;
  readonly close: () => void;
}

export async function serve(store: Store, port: number, readSource: SourceReader): Promise<Served> {
  const { html, policy } = pageHtml();
  const server = createServer((request, response) => {
    let reply: Reply;
    try {
      reply = replyTo(request, store, html, readSource);
    } catch (error) {
      // To end here would close the application's output.
      console.error(error);
      reply = refusal(500, 'The viewer failed; see its terminal.');
    }
    const [status, type, body] = reply;
    response.writeHead(status, {
      allow: 'GET, HEAD',
      'cache-control': 'no-store',
      'content-security-policy': `${policy}; frame-ancestors 'none'`,
      'content-type': `${type}; charset=utf-8`,
      'cross-origin-resource-policy': 'same-origin',
      'x-content-type-options': 'nosniff',
    });
    response.end(body);
  });
  await once(server.listen(port, ADDRESS), 'listening');
  return {
    url: `http://${ADDRESS}:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}
