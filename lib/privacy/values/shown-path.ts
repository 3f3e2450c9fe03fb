import { REDACTED, type Redaction } from './redaction';

/** What leaves a route with one part for each segment of a path, if it has as many. */
const OPTIONAL_OR_DIGITS = /[{}?]|\(\^?\\d\+\$?\)/g;
/** A wildcard, an expression or a list of routes: it does not say which segment is which. */
const IRREGULAR = /[*+()[\]|,\\]/;
const NAME = /[\p{L}\p{N}_$]+/gu;

/**
 * A request's path with only those segments that its route vouches for: its fixed text, and its
 * parameters whose names are not hidden. Any other could be the token of a route that the request
 * never reached, as when it is refused on the way or a catch-all answers it.
 */
export function shownPath(path: string, route: string | undefined, redaction: Redaction): string {
  const segments = path.split('/');
  const pattern = (route ?? '').replace(OPTIONAL_OR_DIGITS, '');
  const parts = pattern.split('/');
  const lengthOf = (list: string[]): number => list.findLastIndex((each) => each !== '');
  const fits = lengthOf(parts) === lengthOf(segments) && !IRREGULAR.test(pattern);
  const shown: string[] = [];
  for (const [at, segment] of segments.entries()) {
    const part = parts[at] ?? '';
    if (segment.toLowerCase() === part.toLowerCase()) shown.push(segment);
    else if (fits && part.includes(':')) {
      const isHidden = [part, ...(part.match(NAME) ?? [])].some((name) => redaction.hides(name));
      shown.push(isHidden ? REDACTED : segment);
    } else return [...shown, REDACTED].join('/');
  }
  return shown.join('/');
}
