import { isRecord } from '../runtime/check-options';
import { roundMs } from '../runtime/round-ms';
import { findingKey, type Finding } from './digest';
import { ranked } from './ranked';
import { amountIn, listIn, textIn, type Fields } from './reading/fields';
import type { Line } from './reading/line';

const MAX_FINDINGS = 2000;
const MAX_ROUTES = 10;
/** A hint is pasted, so this is far more than any has. It only bounds the memory. */
const MAX_HINT_LENGTH = 32_768;

const SUBJECT = ['entity', 'table', 'property', 'relations', 'columns'];
const DETAILS = [
  ...SUBJECT,
  ...['count', 'queries', 'rows', 'entities', 'idleMs', 'waitMs', 'poolSize', 'waiting'],
  ...['holders', 'deadlock', 'transactionCaller', 'nextCaller', 'createIndex'],
];

function detailIn(value: unknown): string | number | boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (!Array.isArray(value)) return amountIn(value) ?? textIn(value, MAX_HINT_LENGTH);
  const names = listIn(value).map((item) =>
    isRecord(item) ? `${amountIn(item.count) ?? 1} × ${textIn(item.caller) ?? '?'}` : textIn(item),
  );
  return textIn(names.join(', '));
}

function detailsIn(fields: Fields, names: readonly string[]): Finding['details'] {
  const details = names.map((name) => [name, detailIn(fields[name])] as const);
  return Object.fromEntries(
    details.filter(([, value]) => value !== undefined),
  ) as Finding['details'];
}

/** The finding as one line tells it, without those that were held back before it. */
export function findingOn(line: Line): Finding {
  const { fields, message, caller, sql, fingerprint } = line;
  const kind = textIn(fields.finding) ?? 'nPlusOne';
  return {
    kind,
    message,
    hint: textIn(fields.hint, MAX_HINT_LENGTH) ?? '',
    caller,
    subject: Object.values(detailsIn(fields, SUBJECT)).join(' '),
    sql,
    fingerprint,
    occurrences: 1,
    costMs: amountIn(fields.dbTimeMs) ?? amountIn(fields.idleMs) ?? amountIn(fields.waitMs) ?? 0,
    routes: [],
    details: detailsIn(fields, DETAILS),
  };
}

interface Entry {
  worst: Finding;
  lines: number;
  occurrences: number;
  costMs: number;
  /** The runs of N+1s from older releases, whose lines have no cost. */
  uncostedRuns: number;
  readonly routes: Set<string>;
}

/** Adds up the lines of findings. */
export class Findings {
  readonly #entries = new Map<string, Entry>();

  add(line: Line, route: string | undefined): void {
    const finding = findingOn(line);
    const key = findingKey(finding);
    let entry = this.#entries.get(key);
    if (entry === undefined) {
      if (this.#entries.size === MAX_FINDINGS) return;
      entry = {
        worst: finding,
        lines: 0,
        occurrences: 0,
        costMs: 0,
        uncostedRuns: 0,
        routes: new Set(),
      };
      this.#entries.set(key, entry);
    }
    if (finding.costMs > entry.worst.costMs) entry.worst = finding;
    entry.lines += 1;
    entry.occurrences += 1 + (amountIn(line.fields.suppressed) ?? 0);
    entry.costMs += finding.costMs;
    if (finding.costMs === 0) entry.uncostedRuns += amountIn(line.fields.count) ?? 0;
    if (route !== undefined && entry.routes.size < MAX_ROUTES) entry.routes.add(route);
  }

  copy(): Findings {
    const copy = new Findings();
    for (const [key, entry] of this.#entries) {
      copy.#entries.set(key, { ...entry, routes: new Set(entry.routes) });
    }
    return copy;
  }

  /** One that was held back is taken to cost as much as the average of those that were logged. */
  byCost(meanMsOf: (fingerprint: string) => number): Finding[] {
    const findings = [...this.#entries.values()].map((entry) => {
      const { worst, lines, occurrences, costMs, uncostedRuns, routes } = entry;
      const loggedMs = costMs + uncostedRuns * meanMsOf(worst.fingerprint ?? '');
      return {
        ...worst,
        occurrences,
        costMs: roundMs((loggedMs * occurrences) / lines),
        routes: [...routes].sort(),
      };
    });
    return ranked(findings, ({ costMs }) => costMs, findingKey);
  }
}
