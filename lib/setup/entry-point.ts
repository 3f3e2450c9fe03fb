import { context } from '@opentelemetry/api';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { types } from 'node:util';
import type { Fields } from '../context/request-reader';
import { untraced } from '../context/server-span';
import { EnteredRequest, type EntryPolicy, type FrameworkRequest } from '../http/entered-request';
import { OpenedStore } from '../http/opened-store';
import { BodyReader } from '../http/request-body';
import { RequestFlow } from '../http/request-flow';
import { ID_HEADER } from '../http/request-id';
import { pathOf } from '../http/request-path';
import { ServedRequest } from '../http/served-request';
import { sendServerTiming } from '../http/server-timing';
import { Redaction } from '../privacy/values/redaction';
import { attachedValues } from '../runtime/attached-values';
import { checkOptions, hasMethod, isRecord } from '../runtime/check-options';
import { Fault } from '../runtime/fault';
import { isThenable } from '../runtime/when-settled';
import { serverTimingOf } from '../totals/unit-totals';
import { requestOutputs } from './choose-outputs';
import { REQUEST_RULES, type RequestOptions } from './request-options';

type Options = RequestOptions<FrameworkRequest>;
type IgnoreTest = (request: IncomingMessage, handed?: FrameworkRequest) => boolean;

/** What a framework's adapter tells of one request, and runs the application in. */
export type Entry = Pick<EnteredRequest, 'handed' | 'run' | 'matched' | 'failed' | 'followId'>;

const entries = attachedValues<IncomingMessage, Entry>();

function fieldsReader(fields: NonNullable<Options['fields']>): EntryPolicy['fields'] {
  const fault = new Fault('The "fields" option');
  return (request, isLast): Fields | undefined => {
    try {
      const found = fields(request);
      if (isThenable(found) && types.isPromise(found)) return fault.refuse(found);
      return isRecord(found) ? { ...found } : undefined;
    } catch (error) {
      // `request.user.id` throws until the middleware that sets the user has run.
      if (isLast) fault.report(error);
      return undefined;
    }
  };
}

function spanReader(serverSpan: NonNullable<Options['serverSpan']>): EntryPolicy['serverSpan'] {
  const fault = new Fault('The "serverSpan" option');
  return () => {
    const span = fault.attempt(serverSpan, undefined);
    return hasMethod(span, 'spanContext') ? span : undefined;
  };
}

function ignoreTest(ignore: Options['ignore'] = []): IgnoreTest {
  if (typeof ignore === 'function') {
    const fault = new Fault('The "ignore" option');
    return (_, handed) => Boolean(handed && fault.attempt(ignore, handed));
  }
  if (ignore.length === 0) return () => false;
  return (request) => {
    const path = pathOf(request);
    // Unlike `test`, `search` keeps no position between calls.
    return ignore.some((each) =>
      typeof each === 'string' ? path === each || path === `${each}/` : path.search(each) !== -1,
    );
  };
}

/** All that the entry points of HTTP frameworks share. It knows `node:http` only. */
export class EntryPoint<Request> {
  readonly #policy: EntryPolicy;
  readonly #isIgnored: IgnoreTest;
  readonly #hasServerTiming: boolean;
  readonly #fault: Fault;

  /** The entry of a request that has come through an entry point. */
  static of(request: IncomingMessage): Entry | undefined {
    return entries.get(request);
  }

  /** @throws TypeError if an option is unknown or has a wrong value. */
  constructor(owner: string, given: RequestOptions<Request>) {
    const options = given as Options;
    checkOptions(owner, options, REQUEST_RULES);
    const { requestIdHeader = ID_HEADER, fields, captureBody } = options;
    const maxBodyBytes = typeof captureBody === 'object' ? captureBody.maxBytes : undefined;
    const redaction = new Redaction(options.redact);
    this.#policy = {
      redaction,
      store: options.context,
      idHeader: requestIdHeader.toLowerCase(),
      fields: fields && fieldsReader(fields),
      serverSpan: options.serverSpan && spanReader(options.serverSpan),
      bodies: captureBody ? new BodyReader(redaction, maxBodyBytes) : undefined,
      outputs: requestOutputs(options),
    };
    this.#isIgnored = ignoreTest(options.ignore);
    this.#hasServerTiming = options.serverTiming ?? false;
    this.#fault = new Fault(`The ${owner} middleware`);
  }

  /**
   * Takes a request on. Undefined if an entry point has it already, or if that failed.
   *
   * @param handed The request as the framework hands it to the application.
   * @param id The framework's own, for a request that brings none.
   */
  enter(
    request: IncomingMessage,
    response: ServerResponse,
    handed: Request,
    id?: string,
  ): Entry | undefined {
    if (entries.get(request)) return undefined;
    try {
      const framework = handed as FrameworkRequest;
      const entry = this.#isIgnored(request, framework)
        ? this.#skip(request)
        : this.#serve(request, response, framework, id);
      entries.set(request, entry);
      entry.flow.bind(request);
      entry.flow.bind(response);
      return entry;
    } catch (error) {
      this.#fault.report(error);
      return undefined;
    }
  }

  /** Records a request that the framework has answered before it made the object that callbacks take. */
  refused(request: IncomingMessage, response: ServerResponse): void {
    if (entries.get(request) || this.#isIgnored(request)) return;
    const policy = { ...this.#policy, fields: undefined };
    this.#fault.run(() => entries.set(request, new EnteredRequest(request, response, {}, policy)));
  }

  #serve(
    request: IncomingMessage,
    response: ServerResponse,
    handed: FrameworkRequest,
    id: string | undefined,
  ): EnteredRequest {
    const entered = new EnteredRequest(request, response, handed, this.#policy, id);
    if (this.#hasServerTiming) sendServerTiming(response, () => serverTimingOf(entered.unit));
    return entered;
  }

  /** The store is opened all the same: the application's middleware could not write to it otherwise. */
  #skip(request: IncomingMessage): Entry & { flow: RequestFlow } {
    const { store } = this.#policy;
    const detected = ServedRequest.of(request);
    detected?.end();
    const opened = store && new OpenedStore(store);
    const flow = new RequestFlow(untraced(context.active()), opened, undefined, detected);
    return {
      flow,
      handed: {},
      run: (fn) => flow.run(fn),
      matched() {},
      failed() {},
      followId() {},
    };
  }
}
