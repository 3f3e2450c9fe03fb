import type { FindingFields } from '../records/finding-fields';
import { isTimedKind, isWrongResult } from '../records/finding-kinds';
import { isRecord } from '../runtime/check-options';
import { roundMs } from '../runtime/round-ms';
import { withoutUndefined } from '../runtime/without-undefined';
import { findingKey, type Finding } from './digest';
import { addKey, makeRoom } from './make-room';
import { ranked } from './ranked';
import { amountIn, listIn, textIn, type Fields } from './reading/fields';
import type { Line } from './reading/line';
import { isTestCode, isTestUnit } from './test-code';
import { duration } from './wording';

const MAX_FINDINGS = 2000;
/** Of a finding's routes, callers and queries. */
const MAX_PARTS = 10;
/** A hint is pasted, so this is far more than any has. It only bounds the memory. */
const MAX_HINT_LENGTH = 32_768;

/** Every field that a kind can have, in the order to show. A line's other fields may be the user's. */
const FIELDS: Record<Exclude<keyof FindingFields, 'dbTimeMs'>, 'subject' | 'detail'> = {
  entity: 'subject',
  table: 'subject',
  property: 'subject',
  relations: 'subject',
  columns: 'subject',
  parameter: 'subject',
  count: 'detail',
  queries: 'detail',
  rows: 'detail',
  entities: 'detail',
  idleMs: 'detail',
  waitMs: 'detail',
  poolSize: 'detail',
  waiting: 'detail',
  holders: 'detail',
  holder: 'detail',
  deadlock: 'detail',
  transactionCaller: 'detail',
  nextCaller: 'detail',
  createIndex: 'detail',
};

function holderIn({ caller, route, requestId, heldMs }: Fields): string {
  const [name, id, ms] = [
    textIn(route),
    textIn(requestId) ?? amountIn(requestId),
    amountIn(heldMs),
  ];
  return [textIn(caller) ?? '?', name && `in ${name}`, id && `(${id})`, ms && `for ${duration(ms)}`]
    .filter(Boolean)
    .join(' ');
}

function detailIn(value: unknown): string | number | boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (typeof value !== 'object') return amountIn(value) ?? textIn(value, MAX_HINT_LENGTH);
  if (!Array.isArray(value)) return isRecord(value) ? holderIn(value) : undefined;
  const names = listIn(value).map((item) =>
    isRecord(item) ? `${amountIn(item.count) ?? 1} × ${textIn(item.caller) ?? '?'}` : textIn(item),
  );
  return textIn(names.join(', '));
}

/** The marks that follow from a finding's kind and caller, which older saved digests lack. */
export function marksOf({
  kind,
  caller = '',
}: Pick<Finding, 'kind' | 'caller'>): Pick<Finding, 'inTestCode' | 'dependsOnTime'> {
  return {
    ...(isTestCode(caller) && { inTestCode: true }),
    ...(isTimedKind(kind) && { dependsOnTime: true }),
  };
}

/** The finding as one line tells it, without those that were held back before it. */
export function findingOn(line: Line): Finding {
  const { fields, message, caller, sql, fingerprint } = line;
  const kind = textIn(fields.finding) ?? 'nPlusOne';
  const details: Record<string, string | number | boolean> = {};
  const subject = [];
  for (const [name, role] of Object.entries(FIELDS)) {
    const value = detailIn(fields[name]);
    if (value === undefined) continue;
    details[name] = value;
    if (role === 'subject') subject.push(value);
  }
  const costMs = amountIn(fields.dbTimeMs) ?? amountIn(fields.idleMs) ?? amountIn(fields.waitMs);
  return {
    id: line.findingId,
    kind,
    message,
    hint: textIn(fields.hint, MAX_HINT_LENGTH) ?? '',
    caller,
    subject: subject.join(' '),
    sql,
    fingerprint,
    occurrences: 1,
    costMs: costMs ?? 0,
    isCostPartial: costMs === undefined || undefined,
    dependsOnTime: Boolean(fields.dependsOnTime) || undefined,
    ...marksOf({ kind, caller }),
    routes: [],
    details,
  };
}

/** Ties are broken by the text, so that the order of the lines makes no difference. */
const isCostlier = (one: Finding, other: Finding): boolean =>
  one.costMs === other.costMs
    ? JSON.stringify(one) < JSON.stringify(other)
    : one.costMs > other.costMs;

const rankOf = ({ kind, inTestCode }: Finding): number =>
  (inTestCode ? 2 : 0) + (isWrongResult(kind) ? 0 : 1);

interface Entry {
  worst: Finding;
  occurrences: number;
  costMs: number;
  isCostPartial: boolean;
  /** Undefined once a repeat has been held back, which may have been longer. */
  maxCount: number | undefined;
  dependsOnTime: boolean;
  readonly routes: Set<string>;
  readonly callers: Set<string>;
  readonly fingerprints: Set<string>;
}

/** Adds up the lines of findings. */
export class Findings {
  /** Whether some found no room. */
  isPartial = false;
  readonly #entries = new Map<string, Entry>();

  add(line: Line, route: string | undefined): void {
    const finding = findingOn(line);
    const entry = this.#entryFor(finding);
    if (entry === undefined) return;
    const suppressed = amountIn(line.fields.suppressed) ?? 0;
    const { suppressedMs } = line;
    if (isCostlier(finding, entry.worst)) entry.worst = finding;
    entry.occurrences += 1 + suppressed;
    entry.costMs += finding.costMs + (suppressedMs ?? 0);
    if (finding.isCostPartial || (suppressed > 0 && suppressedMs === undefined))
      entry.isCostPartial = true;
    if (!finding.dependsOnTime) entry.dependsOnTime = false;
    if (suppressed > 0) entry.maxCount = undefined;
    else if (entry.maxCount !== undefined && !isTestUnit(route) && !finding.dependsOnTime)
      entry.maxCount = Math.max(entry.maxCount, amountIn(line.fields.count) ?? 0);
    addKey(entry.routes, route, MAX_PARTS);
    addKey(entry.callers, finding.caller, MAX_PARTS);
    addKey(entry.fingerprints, finding.fingerprint, MAX_PARTS);
  }

  copy(): Findings {
    const copy = new Findings();
    copy.isPartial = this.isPartial;
    for (const [key, entry] of this.#entries) copy.#entries.set(key, structuredClone(entry));
    return copy;
  }

  /** @param msOf The time of all a query's runs. */
  all(msOf: (fingerprint: string) => number): Finding[] {
    const findings = [...this.#entries.values()].map(({ worst, ...sums }) => {
      // A query lacks its index in every run, and a log that was cut short has no line for the last.
      const queries = worst.kind === 'missingIndex' ? [...sums.fingerprints] : [];
      const queriesMs = queries.reduce((sum, fingerprint) => sum + msOf(fingerprint), 0);
      const otherCallers = [...sums.callers].filter((caller) => caller !== worst.caller).sort();
      return withoutUndefined({
        ...worst,
        otherCallers: otherCallers.length > 0 ? otherCallers : undefined,
        occurrences: sums.occurrences,
        costMs: roundMs(Math.max(sums.costMs, queriesMs)),
        isCostPartial: sums.isCostPartial || undefined,
        maxCount: 'count' in worst.details ? sums.maxCount : undefined,
        dependsOnTime: sums.dependsOnTime || undefined,
        routes: [...sums.routes].sort(),
      });
    });
    return ranked(findings, ({ costMs }) => costMs, findingKey).sort(
      (a, b) => rankOf(a) - rankOf(b),
    );
  }

  #entryFor(finding: Finding): Entry | undefined {
    // The rank comes first, so that wrong results are the last to lose their room.
    const key = `${rankOf(finding)} ${findingKey(finding)}`;
    if (!this.#entries.has(key)) {
      if (this.#entries.size === MAX_FINDINGS) this.isPartial = true;
      if (!makeRoom(this.#entries, key, MAX_FINDINGS)) return undefined;
      this.#entries.set(key, {
        worst: finding,
        occurrences: 0,
        costMs: 0,
        isCostPartial: false,
        // The releases that give no id never write their last repeats.
        maxCount: finding.id === undefined ? undefined : 0,
        dependsOnTime: true,
        routes: new Set(),
        callers: new Set(),
        fingerprints: new Set(),
      });
    }
    return this.#entries.get(key);
  }
}
