import { types } from 'node:util';
import { matchOf, type Layer, type Match } from './express-internals';

/** Each probe matches the whole path, and the client chooses how long that is. */
const MAX_SEGMENTS = 16;
const MAX_SEGMENT_LENGTH = 256;

/** What a path can hold, in either case. */
const CHARACTERS =
  "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-._~!$&'()*+,;=:@";

/**
 * The prefixes that end in a fixed segment, by their lower case. Express ignores case, so that a
 * client could otherwise make a new route of each spelling.
 */
const fixedPrefixes = new WeakMap<Layer, Map<string, string>>();
const MAX_PREFIXES = 64;

/** The segment with one character replaced or doubled, in every way. */
function* variantsOf(segment: string): Generator<string> {
  for (let at = 0; at < segment.length; at++) {
    const [before, own, after] = [segment.slice(0, at), segment.charAt(at), segment.slice(at + 1)];
    for (const other of CHARACTERS) {
      if (other.toLowerCase() !== own.toLowerCase()) yield before + other + after;
    }
    yield before + own + own + after;
  }
}

/** One path that a layer is mounted at, and what it has matched. */
class Mount {
  readonly #layer: Layer;
  readonly #match: Match;
  /** The regular expression without its escapes, where Express has kept it. */
  readonly #source: string | undefined;

  constructor(layer: Layer, match: Match) {
    const { matchers = [], rawPath } = layer;
    // In Express 5 each path of a list has a matcher, and `/v2` must not make `/v1` look variable.
    const at = matchers.findIndex((matcher) => matcher(match.path));
    const pattern = layer.regexp ?? [rawPath].flat()[at];
    this.#layer = at === -1 ? layer : { ...layer, matchers: matchers.slice(at, at + 1) };
    this.#match = match;
    if (types.isRegExp(pattern)) this.#source = pattern.source.replace(/\\b?/g, '').toLowerCase();
  }

  /** `:name` or `*` for a segment that could have been another. */
  placeholder(segments: readonly string[], at: number): string | undefined {
    const segment = segments[at] ?? '';
    if (segment.length > MAX_SEGMENT_LENGTH) return '*';
    try {
      for (const variant of variantsOf(segment)) {
        const probe = segments.with(at, variant).join('/');
        const other = matchOf(this.#layer, probe);
        if (other?.path === probe && !this.#spells(variant)) return this.#nameOf(segment, other);
      }
      // No small change turns one of `(en|de)` into the other.
      return this.#source === undefined || this.#spells(segment)
        ? undefined
        : this.#nameOf(segment);
    } catch {
      // Only a parameter is decoded, and so only a parameter can be badly encoded.
      return '*';
    }
  }

  #spells(segment: string): boolean {
    const text = segment.toLowerCase();
    const isIt = (part: string): boolean =>
      part.startsWith(text) && /^(?:$|[$(])/.test(part.slice(text.length));
    return this.#source?.split('/').some(isIt) ?? false;
  }

  /** The name of the parameter that is all of the segment, or `*`. */
  #nameOf(segment: string, changed?: Match): string {
    const { params } = this.#match;
    const value = decodeURIComponent(segment);
    const name = Object.keys(params).find(
      (key) => params[key] === value && changed?.params[key] !== value,
    );
    return name === undefined || /^\d/.test(name) ? '*' : `:${name}`;
  }
}

/**
 * The path that a layer was mounted at, such as `/orgs/:org`. Express has no public way to tell,
 * and most releases keep only the compiled matcher. So that is asked: a segment is variable if it
 * still matches once changed.
 */
export function mountPattern(layer: Layer, match: Match): string {
  const segments = match.path.split('/');
  // An expression that looks ahead matches no probe, which lacks the rest of the path.
  if (segments.length > MAX_SEGMENTS || !matchOf(layer, match.path || '/')) return '/*';
  const mount = new Mount(layer, match);
  const known = fixedPrefixes.get(layer) ?? new Map<string, string>();
  let pattern = '';
  for (const [at, segment] of segments.entries()) {
    if (segment === '') continue;
    const prefix = `${pattern}/${segment}`;
    const key = prefix.toLowerCase();
    const placeholder = known.has(key) ? undefined : mount.placeholder(segments, at);
    if (placeholder === undefined && !known.has(key) && known.size < MAX_PREFIXES) {
      fixedPrefixes.set(layer, known.set(key, prefix));
    }
    pattern = known.get(key) ?? `${pattern}/${placeholder ?? '*'}`.replace(/\/\*\/\*$/, '/*');
  }
  return pattern;
}
