import type { Finding } from '../records/finding';
import { FINDING_MESSAGES, type FindingKind } from '../records/finding-kinds';
import {
  checkArgument,
  integerFrom,
  isRecord,
  listOf,
  oneOf,
  type Rule,
} from '../runtime/check-options';
import { groupBy } from '../runtime/group-by';
import type { CapturedQueries, CapturedQuery } from './captured-query';

/** What Jest and Vitest expect of a matcher. */
export interface MatcherResult {
  /** Whether the assertion holds. */
  pass: boolean;
  /** What to show if that is not what was expected. */
  message: () => string;
}

/** The assertions that `expect.extend(matchers)` adds. */
export interface QueryMatchers<Result = void> {
  /** Exactly this many statements ran, `BEGIN` and `COMMIT` included. */
  toHaveQueryCount(count: number): Result;
  /** No more than this many statements ran, `BEGIN` and `COMMIT` included. */
  toHaveAtMostQueries(count: number): Result;
  /** None of the statements is one of N+1 queries. */
  toHaveNoNPlusOne(): Result;
  /** There is no finding of these kinds, or with no argument, of any kind. */
  toHaveNoFindings(...kinds: FindingKind[]): Result;
}

const QUERIES = listOf(
  'the awaited result of captureQueries',
  (entry) => isRecord(entry) && typeof entry.fingerprint === 'string',
);
const WHOLE_CAPTURE: Rule = {
  accepts: 'the awaited result of captureQueries, not a copy or a part of it',
  test: (value) => Array.isArray(value) && 'findings' in value,
};
const KIND = oneOf(...Object.keys(FINDING_MESSAGES));
const SHOWN_HEAD_LENGTH = 50;
const SHOWN_TAIL_LENGTH = 150;

/** TypeORM's list of columns is long, and what tells statements apart comes after it. */
function shorten(sql: string): string {
  const text = sql.replace(/\s+/g, ' ');
  if (text.length <= SHOWN_HEAD_LENGTH + SHOWN_TAIL_LENGTH) return text;
  return `${text.slice(0, SHOWN_HEAD_LENGTH)} … ${text.slice(-SHOWN_TAIL_LENGTH)}`;
}

function listByCaller(queries: readonly CapturedQuery[]): string {
  const lines = [];
  for (const [caller, own] of groupBy(queries, (query) => query.caller ?? '(unknown caller)')) {
    lines.push('', caller);
    for (const same of groupBy(own, (query) => query.fingerprint).values()) {
      const hint = same.find((query) => query.nPlusOneHint)?.nPlusOneHint;
      lines.push(`  ${same.length} × ${shorten(same[0].sql)}`);
      if (hint) lines.push(`    N+1: ${hint}`);
    }
  }
  return lines.map((line) => `\n${line}`).join('');
}

function listFindings(findings: readonly Finding[]): string {
  const texts = findings.map(
    ({ caller = '(unknown caller)', kind, message, sql, hint, createIndex }) =>
      [
        caller,
        `${message} (${kind})`,
        ...(sql ? [shorten(sql)] : []),
        hint,
        ...(createIndex ? [`createIndex: ${createIndex}`] : []),
      ].join('\n  '),
  );
  return [...new Set(texts)].map((text) => `\n\n${text}`).join('');
}

function checked(matcher: string, received: unknown): CapturedQuery[] {
  checkArgument(matcher, 'expect(...)', received, QUERIES);
  return received as CapturedQuery[];
}

function counted(count: number): string {
  return `${count} ${count === 1 ? 'query' : 'queries'}`;
}

function result(pass: boolean, expected: string, shown: readonly CapturedQuery[]): MatcherResult {
  return { pass, message: () => `Expected ${expected}${listByCaller(shown)}` };
}

/**
 * Matchers on the result of `captureQueries`. A failure lists the statements by caller.
 *
 * @example
 * expect.extend(matchers);
 */
export const matchers = {
  /** Exactly `count` statements ran. */
  toHaveQueryCount(received: unknown, count: number): MatcherResult {
    const queries = checked('toHaveQueryCount', received);
    checkArgument('toHaveQueryCount', 'count', count, integerFrom(0));
    const pass = queries.length === count;
    const expected = `${pass ? 'anything but ' : ''}${counted(count)}`;
    return result(pass, `${expected}, but ${queries.length} ran.`, queries);
  },

  /** No more than `count` statements ran. */
  toHaveAtMostQueries(received: unknown, count: number): MatcherResult {
    const queries = checked('toHaveAtMostQueries', received);
    checkArgument('toHaveAtMostQueries', 'count', count, integerFrom(0));
    const pass = queries.length <= count;
    const expected = `${pass ? 'more than' : 'at most'} ${counted(count)}`;
    return result(pass, `${expected}, but ${queries.length} ran.`, queries);
  },

  /** None of the statements is one of N+1 queries. */
  toHaveNoNPlusOne(received: unknown): MatcherResult {
    const queries = checked('toHaveNoNPlusOne', received);
    const repeated = queries.filter((query) => query.nPlusOneHint !== undefined);
    return repeated.length === 0
      ? result(true, 'N+1 queries, but there were none.', queries)
      : result(false, 'no N+1 queries, but found these.', repeated);
  },

  /** There is no finding of these kinds, or with no argument, of any kind. */
  toHaveNoFindings(received: unknown, ...kinds: FindingKind[]): MatcherResult {
    checkArgument('toHaveNoFindings', 'expect(...)', received, WHOLE_CAPTURE);
    for (const kind of kinds) checkArgument('toHaveNoFindings', 'kind', kind, KIND);
    const queries = received as CapturedQueries;
    const found = queries.findings.filter(({ kind }) => kinds.length === 0 || kinds.includes(kind));
    const what = kinds.length === 0 ? 'findings' : `findings of ${kinds.join(' or ')}`;
    if (found.length === 0) return result(true, `${what}, but there were none.`, queries);
    return {
      pass: false,
      message: () => `Expected no ${what}, but got these.${listFindings(found)}`,
    };
  },
};
