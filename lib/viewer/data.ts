// What the viewer holds: in the server's memory, or as JSON inside a saved report.
import type { Digest, Dimension, Finding } from '../digest/digest';

export interface Overview {
  /** Differs whenever anything else may have changed. */
  readonly revision: string;
  readonly isLive: boolean;
  readonly root: string;
  readonly lines: number;
  readonly skippedLines: number;
  /** Why there may be no lines. */
  readonly cause: string;
  readonly requests: number;
  readonly droppedRequests: number;
  readonly keptBytes: number;
  readonly findings: number;
  readonly onlySlow: boolean;
}

export interface RequestRow {
  readonly serial: number;
  readonly id: string | undefined;
  readonly route: string | undefined;
  readonly status: number | undefined;
  readonly time: number | undefined;
  readonly durationMs: number | undefined;
  readonly statements: number;
  readonly dbTimeMs: number;
  readonly errors: number;
  readonly findings: number;
  readonly isEnded: boolean;
  readonly traceId: string | undefined;
}

/** What many statements have in common. */
export interface StatementText {
  readonly message: string;
  readonly sql: string;
  readonly fingerprint: string;
  readonly caller?: string | undefined;
  readonly error?: string | undefined;
  readonly parameters?: string | undefined;
}

export interface Notice {
  readonly message: string;
  readonly caller?: string | undefined;
  readonly detail?: string | undefined;
}

type StoredStatement = readonly [
  text: number,
  startMs: number,
  durationMs: number,
  poolWaitMs: number,
  rows: number | null,
];

/** The numbers other than figures are places in the block's `texts`. */
export interface StoredDetail {
  readonly statements: readonly StoredStatement[];
  readonly findings: readonly number[];
  readonly notices: readonly number[];
  /** With `{traceId}` for the id. */
  readonly traceUrl?: number | undefined;
}

export interface StoredRequest extends RequestRow {
  /** The places in the block's `texts` of what it can be found by, one on each line, and of its findings' messages. */
  readonly tags: number;
  readonly labels: number;
  /** A `StoredDetail` in JSON, which takes a fraction of the objects' memory. */
  readonly detail: string;
}

/** Requests that share their texts, and are dropped together. */
export interface Block {
  readonly texts: readonly string[];
  readonly requests: readonly StoredRequest[];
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
  readonly durationMs: number;
  readonly poolWaitMs: number;
  readonly rows: number | null;
}

export interface RequestDetail {
  readonly row: RequestRow;
  readonly statements: readonly Statement[];
  readonly findings: readonly Finding[];
  readonly notices: readonly Notice[];
  readonly plans: ViewerData['plans'];
  readonly traceUrl: string | undefined;
}

/** What leads from a group or a finding to its requests. */
export const tagOf = (kind: Dimension | 'finding', key: string): string =>
  `${kind}:${key.replaceAll('\n', ' ')}`;
