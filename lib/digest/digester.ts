import { roundMs } from '../runtime/round-ms';
import { DIGEST_VERSION, NONE, type Digest, type Dimension } from './digest';
import { Findings } from './findings';
import type { Ledger } from './ledger';
import { OpenRequests } from './open-requests';
import { Periods } from './periods';
import { amountIn } from './reading/fields';
import type { Line } from './reading/line';
import { LogReader } from './reading/log-reader';
import type { Request } from './request';

type Dimensions = readonly [Dimension, ...Dimension[]];
type LedgerFor = (totalsId: string | undefined) => Ledger | undefined;

/** For the viewer, which keeps more than sums. */
interface DigesterListener {
  closed(request: Request): void;
  planned(line: Line): void;
  found(line: Line): void;
}

function count(request: Request, ledgerFor: LedgerFor, findings: Findings): void {
  const { route, statements } = request;
  for (const line of request.lines) {
    if (line.type === 'statement') ledgerFor(line.totalsId)?.addStatements(line, route);
    else if (line.type === 'finding') findings.add(line, route);
  }
  for (const { line, tally } of request.overflow?.values() ?? []) {
    ledgerFor(line.totalsId)?.addStatements(line, route, tally);
  }
  if (statements === undefined) return;
  // Totals know only of the requests that ran statements, and lines have to give the same count.
  const requests = statements > 0 ? 1 : 0;
  const added = { key: route ?? NONE, requests, statements, maxStatements: statements };
  ledgerFor(request.totalsId)?.addRequests(added);
}

/** Text in, digest out, in bounded memory. */
export class Digester {
  readonly reader = new LogReader((line) => this.#add(line));
  readonly requests = new OpenRequests((request) => this.#close(request));
  readonly #dimensions: Dimensions;
  readonly #periods: Periods;
  readonly #findings = new Findings();
  readonly #listener: DigesterListener | undefined;
  #hasQueryLines = false;
  #hasTotals = false;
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
    for (const request of this.requests.all()) count(request, ledgerFor, all);
    // Below level `info`, a request with no summary may still have run statements.
    const routes = ledger.routes().filter((route) => route.requests > 0 || this.#hasQueryLines);
    const findings = all.byCost((fingerprint) => ledger.meanMsOf(fingerprint));
    const digestBy = (by: Dimension): Digest => {
      const groups = ledger.groups(by);
      return {
        version: DIGEST_VERSION,
        by,
        statements: groups.reduce((sum, group) => sum + group.count, 0),
        totalMs: roundMs(groups.reduce((sum, group) => sum + group.totalMs, 0)),
        requests: routes.reduce((sum, route) => sum + route.requests, 0),
        skippedLines: this.reader.skippedLines,
        droppedLines: this.#droppedLines,
        onlySlow: !this.#hasQueryLines && !this.#hasTotals,
        omittedGroups: 0,
        groups,
        routes,
        findings,
      };
    };
    const [first, ...others] = this.#dimensions;
    return [digestBy(first), ...others.map(digestBy)];
  }

  #add(line: Line): void {
    const { type, fields } = line;
    if (type === 'finding') this.#listener?.found(line);
    if (line.message === 'lines dropped') this.#droppedLines += amountIn(fields.count) ?? 0;
    if (line.message === 'query') this.#hasQueryLines = true;
    if (type === 'queryTotals') {
      this.#hasTotals = true;
      this.#periods.ledgerForTotals(line.totalsId).addStatements(line, line.route, line.tally());
    } else if (type === 'routeTotals') {
      this.#periods.ledgerForTotals(line.totalsId).addRequests({
        key: line.route ?? NONE,
        requests: amountIn(fields.requests) ?? 0,
        statements: amountIn(fields.queries) ?? 0,
        maxStatements: amountIn(fields.maxQueries) ?? 0,
      });
    } else if (type === 'plan') this.#listener?.planned(line);
    else this.requests.add(line, line.requestId);
  }

  readonly #ledgerFor: LedgerFor = (totalsId) => this.#periods.ledgerFor(totalsId);

  #close(request: Request): void {
    count(request, this.#ledgerFor, this.#findings);
    this.#listener?.closed(request);
  }
}
