import { trace, type Tracer, type TracerProvider } from '@opentelemetry/api';
import { globals, REGISTERED } from '../../records/outputs';
import { warn } from '../../runtime/fault';
import { INSTRUMENTATION_NAME } from '../conventions/instrumentation-name';

interface Proxy extends TracerProvider {
  getDelegateTracer?(name: string): Tracer | undefined;
  getDelegate?(): TracerProvider;
}

/** Where the SDK keeps its sampler. A tracer that has it elsewhere is asked about every span. */
interface SdkTracer extends Tracer {
  readonly _sampler?: { readonly _localParentNotSampled?: object };
}

function followsParent({ _sampler: sampler }: SdkTracer): boolean {
  return (
    sampler?.constructor.name === 'ParentBasedSampler' &&
    sampler._localParentNotSampled?.constructor.name === 'AlwaysOffSampler'
  );
}

let hasWarned = false;

/** The API ignores, without a word, an SDK that was registered through an older copy. */
function warnOfIgnoredSdk(): void {
  const registered = globals[REGISTERED];
  if (hasWarned || !registered?.trace || registered.trace === trace.getTracerProvider()) return;
  hasWarned = true;
  warn(
    `There are no spans or metrics, since the SDK has @opentelemetry/api ${registered.version} and this ` +
      'package has a newer copy. Install one version for both: `npm ls @opentelemetry/api` shows the copies.',
  );
}

/** The tracer of a given provider or of the global one, which can be registered or replaced at any time. */
export class CurrentTracer {
  /** Whether the latest tracer is sure to drop a span whose parent it dropped, as it does by default. */
  followsParent = false;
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
      this.followsParent = this.#tracer !== undefined && followsParent(this.#tracer);
    }
    if (!this.#tracer && !this.#given) warnOfIgnoredSdk();
    return this.#tracer;
  }
}
