import { amountIn } from '../input/fields';
import type { Line } from '../input/line';
import { Request } from './request';

/** In characters of log. A request is closed after one to two times this much without a line of its own. */
const PATIENCE = 8_000_000;
/** The same for one whose response has been sent, which can only get a late statement or finding. */
const PATIENCE_AFTER_ANSWER = 100_000;

/** A map in two generations, so that what has not been touched for a while is found without a search. */
class Aging {
  readonly #limit: number;
  #young = new Map<string, Request>();
  #old = new Map<string, Request>();
  #age = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get(id: string): Request | undefined {
    return this.#young.get(id) ?? this.#old.get(id);
  }

  set(id: string, request: Request): void {
    this.#old.delete(id);
    this.#young.set(id, request);
  }

  delete(id: string): void {
    if (!this.#young.delete(id)) this.#old.delete(id);
  }

  age(size: number, expire: (request: Request) => void): void {
    if ((this.#age += size) < this.#limit) return;
    this.#old.forEach(expire);
    // What is touched in every generation never grows old.
    for (const [id, request] of this.#young) {
      if (sizeOf(request) <= PATIENCE) continue;
      expire(request.previous ?? request);
      if (request.previous) request.previous = undefined;
      else this.#young.delete(id);
    }
    [this.#old, this.#young, this.#age] = [this.#young, new Map<string, Request>(), 0];
  }

  values(): Request[] {
    return [...this.#old.values(), ...this.#young.values()];
  }
}

/** The request and those before it with the same id, the earliest first. */
function chainOf(last: Request): Request[] {
  const chain = [];
  for (let each: Request | undefined = last; each; each = each.previous) chain.push(each);
  return chain.reverse();
}

const sizeOf = (last: Request): number => chainOf(last).reduce((sum, { size }) => sum + size, 0);

/**
 * Joins lines into requests. Only a request's last lines name its route, so its statements wait here.
 * An inner unit shares the id and writes a summary too, and an id can be used again: a summary's count
 * of statements tells whether it includes the units that ended before it.
 */
export class OpenRequests {
  readonly #close: (request: Request) => void;
  readonly #running = new Aging(PATIENCE);
  readonly #answered = new Aging(PATIENCE_AFTER_ANSWER);
  #serial = 0;

  constructor(close: (request: Request) => void) {
    this.#close = close;
  }

  add(line: Line, id: string | undefined): void {
    if (id === undefined) return this.#close(this.#join(line, id, undefined));
    const running = this.#running.get(id);
    const request = this.#join(line, id, running ?? this.#answered.get(id));
    const [from, to] = [running ? this.#running : this.#answered, this.#placeOf(request)];
    if (from !== to) from.delete(id);
    to.set(id, request);
    this.#running.age(line.size, this.#expire);
    this.#answered.age(line.size, this.#expire);
  }

  all(): Request[] {
    return [...this.#answered.values(), ...this.#running.values()].flatMap(chainOf);
  }

  #placeOf(request: Request): Aging {
    return request.isAnswered ? this.#answered : this.#running;
  }

  readonly #expire = (last: Request): void => chainOf(last).forEach(this.#close);

  #join(line: Line, id: string | undefined, last: Request | undefined): Request {
    const request = last && continues(last, line) ? last : new Request(++this.#serial, id, last);
    if (line.type === 'summary') {
      const queries = amountIn(line.fields.queries) ?? 0;
      absorbWhile(request, () => request.seen < queries);
      request.seen = queries;
      request.summary = line;
    } else if (line.type === 'request') {
      // Without a summary of its own, a request's statements all ran in inner units.
      absorbWhile(request, () => !request.isAnswered);
      request.requestLine = line;
    } else {
      request.add(line);
      return request;
    }
    request.size += line.size;
    return request;
  }
}

function continues(last: Request, { type, fields }: Line): boolean {
  if (type === 'statement') return !last.isEnded;
  if (type === 'request') return last.requestLine === undefined;
  if (type !== 'summary' || last.summary === undefined) return true;
  return last.summary.fields.status === undefined && fields.status !== undefined;
}

function absorbWhile(request: Request, lacksStatements: () => boolean): void {
  while (request.previous?.isAnswered === false && lacksStatements())
    request.absorb(request.previous);
}
