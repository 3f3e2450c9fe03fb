import { detach } from '../../sql/characters';
import { knownForms } from './known-forms';

/** Enough of a text's start to recognise it, even if whoever quotes it cuts it short. */
const START_LENGTH = 32;

/** A shorter start would be found in messages that quote nothing. */
const MIN_START_LENGTH = 8;
const MAX_REMEMBERED = 512;

/** PostgreSQL's `detail`, and a `QueryFailedError` that went through `JSON.stringify`. */
const OTHER_QUOTATIONS = /Key \([^]{1,300}?\)=\(|Failing row contains \(|\{\s*"query":\s*"/;

/**
 * How the latest failures' messages start. `throw new Error('Not saved: ' + error.message)` keeps no
 * link to the error that it quotes, and a raised or translated message has no form to find it by.
 * Each start is mapped to whether the application's SQL raised the message.
 */
const recentStarts = new Map<string, boolean>();

/** The starts by which a quotation of `text` is found: as it is, and inside JSON. */
function startsOf(text: string): string[] {
  const start = text.slice(0, START_LENGTH);
  return [start, JSON.stringify(start).slice(1, -1)];
}

/** Notes a text that may hold values, so that `findQuotation` finds it in a later message. */
export function rememberQuotable(text: string, wasRaised: boolean): void {
  if (text.length < MIN_START_LENGTH) return;
  for (const start of startsOf(text)) {
    recentStarts.delete(start);
    recentStarts.set(detach(start), wasRaised);
  }
  for (const oldest of recentStarts.keys()) {
    if (recentStarts.size <= MAX_REMEMBERED) break;
    recentStarts.delete(oldest);
  }
}

/** Whether `message` starts by quoting `text`. */
export function startsByQuoting(message: string, text: string): boolean {
  return startsOf(text).some((start) => message.startsWith(start));
}

/** Whether `message` starts like one that was raised lately, whatever form it imitates. */
export function quotesRaised(message: string): boolean {
  return [...recentStarts].some(([start, wasRaised]) => wasRaised && message.startsWith(start));
}

/** Where `message` first quotes one of `texts`, a recent failure or a known form with values; else -1. */
export function findQuotation(message: string, texts: readonly string[]): number {
  const positions = [
    ...[...texts.flatMap(startsOf), ...recentStarts.keys()].map((start) => message.indexOf(start)),
    ...knownForms().map((form) => form.findQuotation(message)),
    message.search(OTHER_QUOTATIONS),
  ];
  return positions.reduce(
    (first, at) => (at !== -1 && (first === -1 || at < first) ? at : first),
    -1,
  );
}
