import type { AbstractHttpAdapter } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { entryReader, type ContextStore } from '../../context/context-store';
import { REQUEST_STORE, type RequestStore } from '../../http/opened-store';
import { hasMethod } from '../../runtime/check-options';
import { Fault, warn } from '../../runtime/fault';
import { EntryPoint } from '../../setup/entry-point';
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
  readonly #mounted = new WeakSet<AbstractHttpAdapter>();

  constructor(options: TypeormTracingOptions) {
    const { context } = options;
    const canOpen = REQUEST_STORE.test(context);
    const own = {
      ...optionsFor<RequestOptions<unknown>>(REQUEST_RULES, options),
      context: canOpen ? (context as RequestStore) : undefined,
    };
    const readId = context && !canOpen ? idReader(context) : undefined;
    this.#entryPoint = new EntryPoint('TypeormTracingModule', own, readId);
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
    adapter.use(expressMiddleware(this.#entryPoint));
  }

  #mountOnFastify(adapter: AbstractHttpAdapter): void {
    const app = adapter.getInstance<FastifyInstance>();
    const onRequest = addHooks(app, this.#entryPoint);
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
        const served =
          EntryPoint.of(request) ??
          this.#entryPoint.enter(request, response, request, request.id?.toString());
        if (served) served.resume(next);
        else next();
      },
    );
  }
}
