import type { Fields } from '../context/request-reader';
import { REDACTED, Redaction } from '../privacy/values/redaction';
import { safeValue, type JsonValue } from '../privacy/values/safe-value';
import { shownPath } from '../privacy/values/shown-path';
import { pathOf } from './request-path';
import type { ServedRequest } from './served-request';

const READABLE_TYPE =
  /^\s*(?:application\/(?:[\w.-]+\+)?json|application\/x-www-form-urlencoded|text\/[\w.+-]+)\s*(?:;|$)/i;

/** More than is ever recorded of a text. */
const SEARCHED_LENGTH = 1024;

/** What may leave the process of a request's path, fields and body. */
export class RequestPrivacy {
  readonly #redaction: Redaction;
  readonly #bodies: { readonly maxBytes?: number } | undefined;

  constructor(
    redact: readonly (string | RegExp)[] | undefined,
    captureBody: boolean | { readonly maxBytes?: number } = false,
  ) {
    this.#redaction = new Redaction(redact);
    this.#bodies = captureBody === true ? {} : captureBody || undefined;
  }

  /** As much of it as the route so far shows to be safe. */
  path({ message, route }: ServedRequest): string {
    return shownPath(pathOf(message), route, this.#redaction);
  }

  /** A field may be the whole of a user's entity, password and all. */
  fields({ fields }: ServedRequest): Fields {
    const shown: Fields = {};
    for (const key in fields) shown[key] = safeValue(fields[key], this.#redaction);
    return shown;
  }

  /** Copies the body that the application's parser left on a request. It never reads the stream. */
  body({ handed, message }: ServedRequest): JsonValue | undefined {
    const body = this.#bodies && handed.body;
    if (body === undefined || ArrayBuffer.isView(body)) return undefined;
    if (!READABLE_TYPE.test(message.headers['content-type'] ?? '')) return undefined;
    // Free text, such as XML or CSV, does not say where a secret ends.
    if (typeof body === 'string' && this.#redaction.isMentionedIn(body.slice(0, SEARCHED_LENGTH))) {
      return REDACTED;
    }
    return safeValue(body, this.#redaction, this.#bodies?.maxBytes);
  }
}
