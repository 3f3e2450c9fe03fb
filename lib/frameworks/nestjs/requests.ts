import type { AbstractHttpAdapter } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { entryReader, type ContextStore } from '../../context/context-store';
import { REQUEST_STORE, type RequestStore } from '../../http/opened-store';
import { hasMethod } from '../../runtime/check-options';
import { Fault, warn } from '../../runtime/fault';
import { EntryPoint, type Entry } from '../../setup/entry-point';
import { REQUEST_RULES, type RequestOptions } from '../../setup/request-options';
import { expressMiddleware } from '../express/middleware';
import { addHooks, type Hook } from '../fastify/hooks';
import { optionsFor, type TypeormTracingOptions } from './options';

type Next = () => void;

/** The later releases of NestJS 11 run this one hook before their own, such as that for CORS. */
interface HookedAdapter {
  readonly onRequestHook?: Hook;
  setOnRequestHook?(hook: Hook): void;
}

function idReader(store: ContextStore): () => unknown {
  const read = entryReader(store);
  const fault = new Fault('The "context" option');
  return () => fault.attempt(read, false)?.requestId;
}

/** The entry point of an application's HTTP requests, on either platform. */
export class Requests {
  readonly #entryPoint: EntryPoint<unknown>;
  /** For a store that a later middleware opens, as nestjs-cls's does. */
  readonly #readId: (() => unknown) | undefined;
  readonly #mounted = new WeakSet<AbstractHttpAdapter>();

  constructor(options: TypeormTracingOptions) {
    const { context } = options;
    const canOpen = REQUEST_STORE.test(context);
    this.#readId = context && !canOpen ? idReader(context) : undefined;
    this.#entryPoint = new EntryPoint('TypeormTracingModule', {
      ...optionsFor<RequestOptions<unknown>>(REQUEST_RULES, options),
      context: canOpen ? (context as RequestStore) : undefined,
    });
  }

  /** An application context and a microservice have no adapter. */
  mount(adapter: AbstractHttpAdapter | null | undefined): void {
    if (!adapter || this.#mounted.has(adapter)) return;
    this.#mounted.add(adapter);
    const platform = adapter.getType();
    if (platform === 'express') this.#mountOnExpress(adapter);
    else if (platform === 'fastify') this.#mountOnFastify(adapter);
    else
      warn(
        `TypeormTracingModule knows Express and Fastify, but not "${platform}". Wrap the server's handler in \`withRequestContext(handler, { logger })\`, from typeorm-tracing/http, with a TracingLogger.`,
      );
  }

  #mountOnExpress(adapter: AbstractHttpAdapter): void {
    adapter.use(expressMiddleware((request, response) => this.#enter(request, response, request)));
  }

  #mountOnFastify(adapter: AbstractHttpAdapter): void {
    const app = adapter.getInstance<FastifyInstance>();
    const refused = this.#entryPoint.refused.bind(this.#entryPoint);
    const onRequest = addHooks(app, { enter: this.#enter.bind(this), refused });
    const hooked = adapter as HookedAdapter;
    const theirs = hooked.onRequestHook;
    hooked.setOnRequestHook?.((request, reply, done) => {
      let result: unknown;
      onRequest(request, reply, () => {
        result = theirs ? theirs.call(adapter, request, reply, done) : done();
      });
      return result;
    });
    // NestJS runs all middleware from a hook that it has added already, and so before those above.
    if (!hasMethod(app, 'use')) return;
    adapter.use(
      (request: IncomingMessage & { id?: string }, response: ServerResponse, next: Next) => {
        const entry =
          EntryPoint.of(request) ?? this.#enter(request, response, request, request.id?.toString());
        if (entry) entry.run(next);
        else next();
      },
    );
  }

  #enter(...args: Parameters<EntryPoint<unknown>['enter']>): Entry | undefined {
    const entry = this.#entryPoint.enter(...args);
    const read = this.#readId;
    if (entry === undefined || read === undefined) return entry;
    // A guard that enters its store leaves it on a kept-alive socket for the next request.
    const left = read();
    entry.followId(() => (read() === left ? undefined : read()));
    return entry;
  }
}
