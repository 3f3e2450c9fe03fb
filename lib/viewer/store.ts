import { randomUUID } from 'node:crypto';
import { DIMENSIONS, type Digest, type Dimension } from '../digest/digest';
import { Digester } from '../digest/digester';
import type { Request } from '../digest/request';
import type { ViewerData } from './data';
import { Plans } from './plans';
import { RequestBlock } from './request-block';

/** So the oldest few percent are dropped at a time. */
const BLOCKS = 32;

const isRequest = ({ id, unitId, isEnded }: Request): boolean =>
  (id ?? unitId) !== undefined || isEnded;

const hasQueryLines = ({ lines }: Request): boolean =>
  lines.some(({ message }) => message === 'query');

/** The digest of a whole log, and as many of its latest requests as fit. */
export class Store {
  readonly digester = new Digester(DIMENSIONS, {
    closed: (request) => this.#keep(request),
    planned: (line) => this.#plans.add(line),
  });
  /** Whether more lines may come. */
  isLive = false;
  /** The application's folder. */
  readonly root: string;
  readonly #keptBytes: number;
  readonly #run = randomUUID();
  readonly #plans = new Plans();
  readonly #full: RequestBlock[] = [];
  readonly #unitIds = new Set<string | undefined>();
  #fullBytes = 0;
  #latest = new RequestBlock();
  #dropped = 0;
  #hasQueryLines = false;
  #data: ViewerData | undefined;

  constructor(root: string, keptBytes: number) {
    this.root = root;
    this.#keptBytes = keptBytes;
  }

  /** All that has been read so far. */
  data(): ViewerData {
    const { reader, requests } = this.digester;
    const { lines, skippedLines, cause } = reader;
    const revision = `${this.#run} ${lines} ${skippedLines} ${this.isLive}`;
    if (this.#data?.overview.revision === revision) return this.#data;

    const open = new RequestBlock();
    const running = requests.all();
    this.#hasQueryLines ||= running.some(hasQueryLines);
    for (const request of running.filter(isRequest)) this.#add(request, open);
    const blocks = [...this.#full, this.#latest, open].map(({ texts, requests, laterParts }) => ({
      texts,
      requests,
      laterParts,
    }));
    const digests = Object.fromEntries(
      this.digester.digests().map((digest) => [digest.by, digest]),
    ) as Record<Dimension, Digest>;
    const overview = {
      ...{ revision, lines, skippedLines, cause },
      isLive: this.isLive,
      root: this.root,
      droppedLines: digests.query.droppedLines,
      requests: blocks.reduce((sum, block) => sum + block.requests.length, 0),
      droppedRequests: this.#dropped,
      keptBytes: this.#keptBytes,
      findings: digests.query.findings.length,
      lacksRepeats: digests.query.findings.some(
        ({ id }) => !this.#hasQueryLines || id === undefined,
      ),
      onlySlow: digests.query.onlySlow,
    };
    return (this.#data = { overview, blocks, digests, plans: this.#plans.all() });
  }

  #add(request: Request, block: RequestBlock): void {
    block.add(request, this.#hasQueryLines, this.#unitIds.has(request.unitId));
  }

  #keep(request: Request): void {
    this.#hasQueryLines ||= hasQueryLines(request);
    if (!isRequest(request)) return;
    this.#add(request, this.#latest);
    if (request.unitId !== undefined) this.#unitIds.add(request.unitId);
    while (this.#fullBytes + this.#latest.bytes > this.#keptBytes) {
      const oldest = this.#full.shift();
      if (oldest === undefined) break;
      this.#fullBytes -= oldest.bytes;
      for (const { key } of oldest.requests) this.#unitIds.delete(key);
      this.#dropped += oldest.requests.length;
    }
    if (this.#latest.bytes < this.#keptBytes / BLOCKS) return;
    this.#full.push(this.#latest);
    this.#fullBytes += this.#latest.bytes;
    this.#latest = new RequestBlock();
  }
}
