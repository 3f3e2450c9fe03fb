import { REDACTED, type Redaction } from '../privacy/values/redaction';
import { safeValue, type JsonValue } from '../privacy/values/safe-value';

const READABLE_TYPE =
  /^\s*(?:application\/(?:[\w.-]+\+)?json|application\/x-www-form-urlencoded|text\/[\w.+-]+)\s*(?:;|$)/i;

/** More than is ever recorded of a text. */
const SEARCHED_LENGTH = 1024;

/** Copies the body that the application's parser left on a request. It never reads the stream. */
export class BodyReader {
  readonly #redaction: Redaction;
  readonly #maxBytes: number | undefined;

  constructor(redaction: Redaction, maxBytes: number | undefined) {
    this.#redaction = redaction;
    this.#maxBytes = maxBytes;
  }

  read(body: unknown, contentType = ''): JsonValue | undefined {
    if (body === undefined || ArrayBuffer.isView(body)) return undefined;
    if (!READABLE_TYPE.test(contentType)) return undefined;
    // Free text, such as XML or CSV, does not say where a secret ends.
    if (typeof body === 'string' && this.#redaction.isMentionedIn(body.slice(0, SEARCHED_LENGTH))) {
      return REDACTED;
    }
    return safeValue(body, this.#redaction, this.#maxBytes);
  }
}
