import { matchOf, type Layer, type Match } from './express-internals';

/** Each probe matches the whole path, and the client chooses how long that is. */
const MAX_SEGMENTS = 16;
const MAX_SEGMENT_LENGTH = 256;

/** Express ignores case, so that a client could otherwise make a new route of each spelling. */
const spellings = new WeakMap<Layer, Map<string, string>>();
const MAX_SPELLINGS = 32;

/**
 * Another character of the same kind, so that a pattern for a number or a UUID still matches, but
 * an unlikely one, so that the other path of `['/v1', '/v2']` does not.
 */
function otherThan(character: string): string {
  if (/\d/.test(character)) return character === '7' ? '8' : '7';
  if (/[A-Z]/.test(character)) return character === 'E' ? 'F' : 'E';
  return character === 'e' ? 'f' : 'e';
}

/** The name of the parameter that is all of the segment, or `*`. */
function placeholder(segment: string, before: Match, after: Match): string {
  const value = decodeURIComponent(segment);
  const name = Object.keys(before.params).find(
    (key) => before.params[key] === value && after.params[key] !== value,
  );
  return name === undefined || /^\d/.test(name) ? '*' : `:${name}`;
}

function segmentPattern(layer: Layer, match: Match, segment: string, start: number): string {
  if (segment.length > MAX_SEGMENT_LENGTH) return '*';
  const { path } = match;
  try {
    for (let at = start; at < start + segment.length; at++) {
      const probe = path.slice(0, at) + otherThan(path.charAt(at)) + path.slice(at + 1);
      const other = matchOf(layer, probe);
      if (other?.path === probe) return placeholder(segment, match, other);
    }
  } catch {
    // Only a parameter is decoded, and so only a parameter can be badly encoded.
    return '*';
  }
  return segment;
}

/**
 * The path that a layer was mounted at, such as `/orgs/:org`. Most releases of Express keep only
 * the compiled matcher, so it is asked: a segment is variable if it still matches once changed.
 */
export function mountPattern(layer: Layer, match: Match): string {
  const segments = match.path.split('/');
  if (segments.length > MAX_SEGMENTS) return '/*';
  let start = 0;
  let pattern = '';
  for (const segment of segments) {
    const part = segment && segmentPattern(layer, match, segment, start);
    if (part !== '' && !(part === '*' && pattern.endsWith('/*'))) pattern += `/${part}`;
    start += segment.length + 1;
  }

  const known = spellings.get(layer) ?? new Map<string, string>();
  const key = pattern.toLowerCase();
  if (!known.has(key) && known.size < MAX_SPELLINGS) spellings.set(layer, known.set(key, pattern));
  return known.get(key) ?? '/*';
}
