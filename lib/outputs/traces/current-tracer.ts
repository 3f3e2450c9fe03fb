import { trace, type Tracer, type TracerProvider } from '@opentelemetry/api';
import { INSTRUMENTATION_NAME } from '../conventions/instrumentation-name';

interface Proxy extends TracerProvider {
  getDelegateTracer?(name: string): Tracer | undefined;
  getDelegate?(): TracerProvider;
}

/** The tracer of a given provider or of the global one, which can be registered or replaced at any time. */
export class CurrentTracer {
  readonly #given: TracerProvider | undefined;
  #provider: TracerProvider | undefined;
  #tracer: Tracer | undefined;

  constructor(given?: TracerProvider) {
    this.#given = given;
  }

  /** Undefined while there is no SDK, so that no work is done for spans. */
  get(): Tracer | undefined {
    const proxy: Proxy = this.#given ?? trace.getTracerProvider();
    const provider = proxy.getDelegate?.() ?? proxy;
    if (provider !== this.#provider) {
      this.#provider = provider;
      this.#tracer = proxy.getDelegateTracer
        ? proxy.getDelegateTracer(INSTRUMENTATION_NAME)
        : proxy.getTracer(INSTRUMENTATION_NAME);
    }
    return this.#tracer;
  }
}
