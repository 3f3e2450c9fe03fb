import { roundMs } from '../runtime/round-ms';
import { DIGEST_VERSION, type Digest, type Dimension } from './digest';
import { Findings } from './findings';
import type { Ledger, RequestSums } from './ledger';
import { OpenRequests } from './open-requests';
import { Periods } from './periods';
import { amountIn } from './reading/fields';
import type { Line } from './reading/line';
import { LogReader } from './reading/log-reader';
import type { Request } from './request';
import { RouteJoiner, type RouteSink } from './route-joiner';
import { isTestUnit } from './test-code';
import { isInSummary, isWholeSummary, queriesOf, unitKeyOf } from './unit-lines';

type Dimensions = readonly [Dimension, ...Dimension[]];
type LedgerFor = (totalsId: string | undefined) => Ledger | undefined;

/** For the viewer, which keeps more than sums. */
interface DigesterListener {
  closed(request: Request): void;
  planned(line: Line): void;
}

const sinkFor = (ledgerFor: LedgerFor, findings: Findings): RouteSink => ({
  statements: ({ totalsId, fingerprint, figures }, route) =>
    ledgerFor(totalsId)?.addToRoute(route, fingerprint, figures),
  line(line, route, totalsId) {
    if (line.type === 'finding') return findings.add(line, route);
    const statements = Math.max(0, queriesOf(line) - (amountIn(line.fields.cacheQueries) ?? 0));
    ledgerFor(line.totalsId ?? totalsId)?.addRequests(route, oneRequest(statements));
  },
});

/** Waits for a statement's route in place of its figures, where only its count is wanted. */
const UNMEASURED = { durationMs: undefined, poolWaitMs: 0, rows: undefined, isFailed: false };

/** Totals know only of the requests that ran statements, and lines have to give the same count. */
const oneRequest = (statements: number): RequestSums => ({
  requests: statements > 0 ? 1 : 0,
  statements,
  maxStatements: statements,
});

/** Text in, digest out, in bounded memory. The order of the lines makes no difference. */
export class Digester {
  readonly reader = new LogReader((line) => this.#add(line));
  /** Empty unless there is a listener. */
  readonly requests = new OpenRequests((request) => this.#listener?.closed(request));
  readonly #dimensions: Dimensions;
  readonly #periods: Periods;
  readonly #findings = new Findings();
  readonly #sink = sinkFor((id) => this.#periods.ledgerFor(id), this.#findings);
  readonly #joiner = new RouteJoiner(this.#sink);
  readonly #listener: DigesterListener | undefined;
  #hasQueryLines = false;
  #hasTotals = false;
  #hasTests = false;
  #lacksIds = false;
  #droppedLines = 0;

  constructor(dimensions: Dimensions, listener?: DigesterListener) {
    this.#dimensions = dimensions;
    this.#periods = new Periods(dimensions);
    this.#listener = listener;
  }

  /** One for each dimension, of the lines so far. More lines may follow. */
  digests(): [Digest, ...Digest[]] {
    const ledger = this.#periods.sum();
    const all = this.#findings.copy();
    const ledgerFor: LedgerFor = (id) => (id && this.#periods.isTotalled(id) ? undefined : ledger);
    this.#joiner.tellWaiting(sinkFor(ledgerFor, all));
    // Only at level `info` does a `request` line without a summary show that nothing ran.
    const routes = ledger
      .routes()
      .filter(
        ({ requests, queries = {} }) =>
          requests > 0 || (this.#hasQueryLines && Object.keys(queries).length === 0),
      );
    const findings = all.all((fingerprint) => ledger.msOf(fingerprint));
    const digestBy = (by: Dimension): Digest => {
      const groups = ledger.groups(by);
      const untimed = groups.reduce((sum, group) => sum + (group.untimed ?? 0), 0);
      return {
        version: DIGEST_VERSION,
        by,
        statements: groups.reduce((sum, group) => sum + group.count, 0),
        totalMs: roundMs(groups.reduce((sum, group) => sum + group.totalMs, 0)),
        ...(untimed > 0 && { untimed }),
        requests: routes.reduce((sum, route) => sum + route.requests, 0),
        skippedLines: this.reader.skippedLines,
        droppedLines: this.#droppedLines,
        onlySlow: !this.#hasQueryLines && !this.#hasTotals,
        omittedGroups: 0,
        groups,
        routes,
        // Between tests run their hooks, and one more test runs them once more.
        outsideRequests: this.#hasTests ? [] : ledger.outsideRequests(),
        ...(this.#lacksIds && { lacksIds: true }),
        ...(all.isPartial && { lacksFindings: true }),
        findings,
      };
    };
    const [first, ...others] = this.#dimensions;
    return [digestBy(first), ...others.map(digestBy)];
  }

  #add(line: Line): void {
    const { type } = line;
    if (type === 'plan') return this.#listener?.planned(line);
    if (type === 'queryTotals' || type === 'routeTotals') return this.#addTotals(line);
    const key = unitKeyOf(line);
    if (type === 'statement') this.#addStatement(line, key);
    else if (type === 'finding' || isWholeSummary(line)) {
      this.#lacksIds ||= type === 'summary' && line.dbUnitId === undefined;
      this.#hasTests ||= isTestUnit(line.route);
      if (key === undefined) this.#sink.line(line, line.route);
      else if (type === 'finding') this.#joiner.addFinding(key, line);
      else this.#joiner.addSummary(key, line);
    } else if (type === 'request') {
      this.#periods.ledgerFor(undefined)?.addRequests(line.route, oneRequest(0));
      if (key) this.#joiner.addRequestLine(key, line);
    } else if (line.message === 'lines dropped') {
      this.#droppedLines += amountIn(line.fields.count) ?? 0;
    }
    if (this.#listener) this.requests.add(line);
  }

  #addStatement(line: Line, key: string | undefined): void {
    const { fingerprint, totalsId, route, fields } = line;
    if (line.message === 'query') this.#hasQueryLines = true;
    const { durationMs, poolWaitMs, rows, isFailed } = line;
    const figures = { durationMs, poolWaitMs, rows, isFailed };
    const ledger = this.#periods.ledgerFor(totalsId);
    ledger?.addStatements(line, figures, key === undefined);
    if (key && isInSummary(line)) {
      const kept = this.#dimensions.includes('route') ? figures : UNMEASURED;
      return this.#joiner.addStatement(key, { fingerprint, totalsId, route, figures: kept });
    }
    ledger?.addToRoute(route, fingerprint, figures);
    // A late statement says how many its request has run by then, so no request is remembered for it.
    const soFar = line.afterResponse && !fields.queryCache && amountIn(fields.unitQueries);
    if (soFar) {
      ledger?.addRequests(route, {
        requests: soFar === 1 ? 1 : 0,
        statements: 1,
        maxStatements: soFar,
        maxUntilResponse: 0,
      });
    }
  }

  #addTotals(line: Line): void {
    const { route, fields } = line;
    const ledger = this.#periods.ledgerForTotals(line.totalsId);
    if (line.type === 'routeTotals') {
      return ledger?.addRequests(route, {
        requests: amountIn(fields.requests) ?? 0,
        statements: amountIn(fields.queries) ?? 0,
        maxStatements: amountIn(fields.maxQueries) ?? 0,
      });
    }
    this.#hasTotals = true;
    const tally = line.tally();
    ledger?.addStatements(line, tally, route === undefined);
    ledger?.addToRoute(route, line.fingerprint, tally);
  }
}
