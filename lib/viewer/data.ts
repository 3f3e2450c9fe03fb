// What the viewer holds: in the server's memory, or as JSON inside a saved report.
import type { Digest, Dimension, Finding } from '../digest/digest';

export interface Overview {
  /** Differs whenever anything else may have changed. */
  readonly revision: string;
  readonly isLive: boolean;
  readonly root: string;
  readonly lines: number;
  readonly skippedLines: number;
  /** By the application's logger. */
  readonly droppedLines: number;
  /** Why there may be no lines. */
  readonly cause: string;
  readonly requests: number;
  readonly droppedRequests: number;
  readonly keptBytes: number;
  readonly findings: number;
  readonly onlySlow: boolean;
  /** Below level `info`, and in older releases, a finding that repeats gets no line each time. */
  readonly lacksRepeats: boolean;
}

export interface RequestRow {
  /** Its address, which names no other request in this log or another. */
  readonly key: string;
  readonly serial: number;
  readonly id: string | undefined;
  readonly route: string | undefined;
  readonly status: number | undefined;
  readonly time: number | undefined;
  readonly durationMs: number | undefined;
  /** Both are undefined where the log may have only a part of its statements. */
  readonly statements: number | undefined;
  readonly dbTimeMs: number | undefined;
  readonly errors: number;
  readonly findings: number;
  readonly isEnded: boolean;
  readonly isCancelled: boolean;
  readonly traceId: string | undefined;
}

/** What many statements have in common. */
export interface StatementText {
  readonly message: string;
  readonly sql: string;
  readonly fingerprint: string;
  readonly caller?: string | undefined;
  readonly error?: string | undefined;
  /** In JSON. */
  readonly parameters?: string | undefined;
  readonly afterResponse?: true | undefined;
}

export type Label = Pick<Finding, 'kind' | 'message'>;

export interface Notice {
  readonly message: string;
  readonly caller?: string | undefined;
  readonly detail?: string | undefined;
}

type StoredStatement = readonly [
  text: number,
  startMs: number,
  durationMs: number | null,
  poolWaitMs: number,
  rows: number | null,
  transaction?: string,
];

/** The numbers other than figures are places in the block's `texts`. */
export interface StoredDetail {
  readonly statements: readonly StoredStatement[];
  readonly findings: readonly number[];
  readonly notices: readonly number[];
  /** With `{traceId}` for the id. */
  readonly traceUrl?: number | undefined;
}

/** A request, or a part of one: lines that come long after its end are stored apart, under its key. */
export interface StoredRequest extends RequestRow {
  /** The count and the time of its statements after the response. */
  readonly late: readonly [statements: number, dbTimeMs: number] | undefined;
  /** Places in the block's `texts`, with an item on each line. It can be found by its tags and custom fields. */
  readonly tags: number;
  readonly fields: number;
  /** A `Label` in JSON for each kind of finding. */
  readonly labels: number;
  /** A `StoredDetail` in JSON, which takes a fraction of the objects' memory. */
  readonly detail: string;
}

/** Requests that share their texts, and are dropped together. */
export interface Block {
  readonly texts: readonly string[];
  readonly requests: readonly StoredRequest[];
  /** Of requests in this block or an earlier one. */
  readonly laterParts: readonly StoredRequest[];
}

export interface PlanStep {
  readonly step: string;
  readonly table?: string | undefined;
  readonly index?: string | undefined;
  readonly rows?: number | undefined;
  readonly columns?: string | undefined;
  readonly children: readonly PlanStep[];
}

export interface ViewerData {
  readonly overview: Overview;
  readonly blocks: readonly Block[];
  readonly digests: Readonly<Record<Dimension, Digest>>;
  readonly plans: readonly (readonly [fingerprint: string, plan: PlanStep])[];
}

export interface Statement extends StatementText {
  readonly startMs: number;
  readonly durationMs: number | null;
  readonly poolWaitMs: number;
  readonly rows: number | null;
  readonly transaction: string | undefined;
}

export interface SourceLine {
  readonly number: number;
  readonly text: string;
  readonly isCaller: boolean;
}

/** Only the server has one, so no source gets into a saved report. */
export type SourceReader = (caller: string) => readonly SourceLine[] | undefined;

export interface ShownFinding extends Finding {
  readonly plan: PlanStep | undefined;
  readonly source: readonly SourceLine[] | undefined;
}

/** What the whole log knows of one query. */
export interface QueryFacts {
  readonly plan: PlanStep | undefined;
  readonly findings: readonly Finding[];
}

export interface RequestDetail {
  readonly row: RequestRow;
  readonly statements: readonly Statement[];
  readonly findings: readonly ShownFinding[];
  readonly notices: readonly Notice[];
  readonly fields: readonly string[];
  readonly queries: readonly (readonly [fingerprint: string, facts: QueryFacts])[];
  readonly traceUrl: string | undefined;
}

/** What leads from a group or a finding to its requests. */
export const tagOf = (kind: Dimension | 'finding', key: string): string =>
  `${kind}:${key.replaceAll('\n', ' ')}`;
