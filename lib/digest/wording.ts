// How figures and SQL read, the same in the terminal, in Markdown and on the page.
import { OTHER } from '../runtime/other';
import type { Digest, Finding, Group } from './digest';
import { BOTH_LEVELS } from './reading/levels';

export const ONLY_SLOW = `This log has only the slow and failed statements. ${BOTH_LEVELS}`;

export const figure = (value: number): string =>
  value.toLocaleString('en', { maximumFractionDigits: 1 });

export const plural = (count: number, noun: string, nouns = `${noun}s`): string =>
  `${figure(count)} ${count === 1 ? noun : nouns}`;

export const percent = (part: number, whole: number): string =>
  `${(whole > 0 ? (100 * part) / whole : 0).toFixed(1)}%`;

export function duration(milliseconds: number): string {
  const [value, unit] =
    milliseconds < 999.5
      ? [milliseconds, 'ms']
      : milliseconds < 600_000
        ? [milliseconds / 1000, 's']
        : milliseconds < 36_000_000
          ? [milliseconds / 60_000, 'min']
          : [milliseconds / 3_600_000, 'h'];
  return `${value.toFixed(value < 9.995 ? 2 : value < 99.95 ? 1 : 0)} ${unit}`;
}

/** Undefined where the log gives none. */
export function costOf({
  costMs,
  isCostPartial,
}: Pick<Finding, 'costMs' | 'isCostPartial'>): string | undefined {
  return costMs > 0 ? `${isCostPartial ? 'at least ' : ''}${duration(costMs)}` : undefined;
}

/** A statement with no time on its line took some. */
export function timeOf({ totalMs, untimed }: Pick<Group, 'totalMs' | 'untimed'>): string {
  if (!untimed) return duration(totalMs);
  return totalMs > 0 ? `at least ${duration(totalMs)}` : 'an unknown time';
}

/** How much work a log shows, as a sentence without its full stop. */
export function sizeOf(digest: Digest): string {
  const { statements, requests, onlySlow } = digest;
  if (onlySlow) {
    const logged = `; ${figure(statements)} slow or failed took ${timeOf(digest)}`;
    return `The number of statements and their time are unknown${statements > 0 ? logged : ''}`;
  }
  const within = requests > 0 ? ` (${plural(requests, 'request')})` : '';
  return `${plural(statements, 'statement')} took ${timeOf(digest)}${within}`;
}

/** On one line and without long lists of columns, which say less than what follows them. */
export function briefSql(sql: string): string {
  return sql
    .replace(/\s+/g, ' ')
    .replace(/\b(SELECT (?:DISTINCT )?)(?:(?! FROM |SELECT )[^()]){40,} FROM /g, '$1… FROM ')
    .replace(/"(\w+)"|`(\w+)`/g, '$1$2')
    .trim();
}

export const sqlOf = ({ key, sql = '' }: Group): string =>
  key === OTHER ? 'All other queries' : briefSql(sql);

export const detailsOf = ({
  details,
  otherCallers,
}: Pick<Finding, 'details' | 'otherCallers'>): string[] =>
  Object.entries({ ...details, ...(otherCallers && { 'also at': otherCallers.join(', ') }) })
    .filter(([name]) => name !== 'createIndex')
    .map(([name, value]) => `${name}: ${typeof value === 'number' ? figure(value) : value}`);

/** The SQL that belongs to a hint. It is kept apart, since it can have backticks of its own. */
export const createIndexOf = ({ details }: Pick<Finding, 'details'>): string | undefined =>
  details.createIndex?.toString();

/** Prose at the even places, and at the odd ones the code that stood between backticks. */
export const splitCode = (text: string): string[] =>
  text
    .split(/(`` .+? ``|`[^`]+`)/s)
    .map((part, at) => (at % 2 ? part.replace(/^`(?:` )?|(?: `)?`$/g, '') : part));
