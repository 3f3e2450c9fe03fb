import { AgingMap } from './aging-map';
import { amountIn } from './reading/fields';
import type { Line } from './reading/line';
import { Request } from './request';

/** In characters of log. A request is closed after one to two times this much without a line of its own. */
const PATIENCE = 8_000_000;
/** The same for a settled one, which can only get its `request` line or a late statement. */
const PATIENCE_WHEN_SETTLED = 100_000;
/** What all may hold together. Only those that keep getting lines can reach it. */
const MAX_HELD = 2 * PATIENCE;

/** The request and those before it with the same id, the earliest first. */
function chainOf(last: Request): Request[] {
  const chain = [];
  for (let each: Request | undefined = last; each; each = each.previous) chain.push(each);
  return chain.reverse();
}

function continues(last: Request, line: Line): boolean {
  const { summary, requestLine } = last;
  if (line.type === 'statement') return !last.isEnded;
  if (line.type === 'request') return requestLine === undefined;
  if (line.type !== 'summary') return true;
  if (summary) return summary.status === undefined && line.status !== undefined;
  return (
    requestLine === undefined || (line.route !== undefined && line.route === requestLine.route)
  );
}

/**
 * Joins lines into requests. Only a request's last lines name its route, so its statements wait here.
 *
 * An id alone is not enough: an inner unit shares it and writes a summary too, a client can send it
 * again, and a service passes it to the next. So a summary takes as many of the id's latest statements
 * as it counts, and leaves the others for a later one.
 */
export class OpenRequests {
  readonly #close: (request: Request) => void;
  readonly #running = new AgingMap<Request>(PATIENCE, (last) => this.#closeChain(last));
  readonly #settled = new AgingMap<Request>(PATIENCE_WHEN_SETTLED, (last) => this.#close(last));
  #serial = 0;

  constructor(close: (request: Request) => void) {
    this.#close = close;
  }

  add(line: Line, id: string | undefined): void {
    if (id === undefined) return this.#close(this.#join(line, id, undefined));
    const running = this.#running.get(id);
    const last = running ?? this.#settled.get(id);
    const request = this.#join(line, id, last);
    const from = running ? this.#running : this.#settled;
    const to = request.isSettled && !request.previous ? this.#settled : this.#running;
    if (last && from !== to) from.delete(id);
    to.set(id, request);
    this.#settled.age(line.size);
    if (this.#running.age(line.size)) this.#closeLargest();
  }

  all(): Request[] {
    return [...this.#settled.entries(), ...this.#running.entries()].flatMap(([, last]) =>
      chainOf(last),
    );
  }

  #join(line: Line, id: string | undefined, last: Request | undefined): Request {
    const request = last && continues(last, line) ? last : this.#begin(id, last);
    if (line.type === 'summary') return this.#summarise(request, line);
    if (line.type !== 'request') request.add(line);
    else {
      // Without a summary of its own, a request has run all its statements in inner units.
      while (!request.isAnswered && request.previous?.summary) request.absorb(request.previous);
      request.requestLine = line;
    }
    return request;
  }

  #begin(id: string | undefined, last: Request | undefined): Request {
    const request = new Request(++this.#serial, id);
    request.earlierRoute = last?.route;
    request.previous = last?.isSettled ? last.previous : last;
    if (last?.isSettled) this.#close(last);
    return request;
  }

  #summarise(last: Request, summary: Line): Request {
    const queries = amountIn(summary.fields.queries) ?? 0;
    let request = last;
    if (last.seen > queries && !last.isEnded && !last.overflow) {
      last.handOver(queries, (request = this.#begin(last.id, last)));
    }
    while (request.seen < queries && request.previous) {
      const { requestLine } = request.previous;
      request.absorb(request.previous);
      // That line had no summary of its own, so it is another service's.
      if (requestLine) this.#close(this.#join(requestLine, last.id, undefined));
    }
    request.hasInnerUnits ||= request.summary !== undefined;
    request.seen = queries;
    request.summary = summary;
    return request;
  }

  #closeChain(last: Request): void {
    for (const request of chainOf(last)) this.#close(request);
  }

  #closeLargest(): void {
    const held = this.#running.entries().map(([id, last]) => {
      return { id, last, size: chainOf(last).reduce((sum, { size }) => sum + size, 0) };
    });
    let total = held.reduce((sum, { size }) => sum + size, 0);
    if (total <= MAX_HELD) return;
    for (const { id, last, size } of held.sort((a, b) => b.size - a.size)) {
      if (total <= MAX_HELD) return;
      this.#running.delete(id);
      this.#closeChain(last);
      total -= size;
    }
  }
}
