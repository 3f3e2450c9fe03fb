// Lines can come long after their request has been stored. They are stored under its key, and joined here.
import { groupBy } from '../runtime/group-by';
import { roundMs } from '../runtime/round-ms';
import type { Block, RequestRow, StoredRequest } from './data';

export interface Part {
  readonly texts: Block['texts'];
  readonly stored: StoredRequest;
}

type Parts = [Part, ...Part[]];

/** Gives a function from a request's first part to all its parts. */
export function joinerOf(blocks: readonly Block[]): (first: Part) => Parts {
  const later = groupBy(
    blocks.flatMap(({ texts, laterParts }) => laterParts.map((stored) => ({ texts, stored }))),
    ({ stored }) => stored.key,
  );
  return (first) => [first, ...(later.get(first.stored.key) ?? [])];
}

export function firstPartsOf(blocks: readonly Block[], keys: Set<unknown>): Map<string, Part> {
  const found = new Map<string, Part>();
  for (const { texts, requests } of blocks)
    for (const stored of requests)
      if (keys.has(stored.key)) found.set(stored.key, { texts, stored });
  return found;
}

export function rowOf(parts: Parts): RequestRow {
  if (parts.length === 1) return parts[0].stored;
  const all = parts.map(({ stored }) => stored);
  const main =
    all.find(({ statements }) => statements) ??
    all.find(({ isEnded }) => isEnded) ??
    parts[0].stored;
  const sum = (of: (part: StoredRequest) => number | undefined): number =>
    all.reduce((total, part) => total + (of(part) ?? 0), 0);
  const withLate = (own: number | undefined, figure: 0 | 1): number | undefined =>
    own === undefined
      ? own
      : roundMs(own + sum((part) => (part === main ? 0 : part.late?.[figure])));
  return {
    ...main,
    statements: withLate(main.statements, 0),
    dbTimeMs: withLate(main.dbTimeMs, 1),
    errors: sum(({ errors }) => errors),
    findings: sum(({ findings }) => findings),
    isCancelled: all.some(({ isCancelled }) => isCancelled),
  };
}

export const itemsOf = (parts: readonly Part[], list: 'labels' | 'fields'): string[] => [
  ...new Set(parts.flatMap(({ texts, stored }) => texts[stored[list]]?.match(/[^\n]+/g) ?? [])),
];
