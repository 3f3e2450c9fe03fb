// What `digest --json` prints. People store it, so a field is added but never changed or removed.
import type { StatementSums } from '../totals/statement-tally';

export const DIGEST_VERSION = 1;

export const DIMENSIONS = ['query', 'route', 'caller', 'table'] as const;
export type Dimension = (typeof DIMENSIONS)[number];

/** The key of the statements that have no route, caller or table. */
export const NONE = '(none)';

export interface Group extends StatementSums {
  readonly key: string;
  /** By query only. */
  readonly sql?: string;
  readonly table?: string;
  /** By query only, in falling order of time. */
  readonly callers?: readonly string[];
}

export interface Route {
  readonly key: string;
  /** Those that ran statements. */
  readonly requests: number;
  readonly statements: number;
  /** The most that one request ran. */
  readonly maxStatements: number;
}

/** One kind of trouble at one line of code, however often it came. */
export interface Finding {
  readonly kind: string;
  readonly message: string;
  readonly hint: string;
  readonly caller?: string;
  /** What it is about, apart from where: a table, or an entity with its properties. */
  readonly subject: string;
  readonly sql?: string;
  readonly fingerprint?: string;
  /** With those whose lines were held back. */
  readonly occurrences: number;
  readonly costMs: number;
  readonly routes: readonly string[];
  /** The kind's own fields, from its costliest line. */
  readonly details: Readonly<Record<string, string | number | boolean>>;
}

export const findingKey = ({ kind, caller = '', subject, fingerprint = '' }: Finding): string =>
  `${kind} ${caller} ${subject} ${fingerprint}`;

export interface Digest {
  readonly version: typeof DIGEST_VERSION;
  readonly by: Dimension;
  readonly statements: number;
  readonly totalMs: number;
  readonly requests: number;
  readonly skippedLines: number;
  /** Those that the application's logger dropped, and so are not in the log. */
  readonly droppedLines: number;
  /** Whether the log has neither `query` lines nor totals, and so lacks the ordinary statements. */
  readonly onlySlow: boolean;
  /** How many groups `--top` left out. */
  readonly omittedGroups: number;
  readonly groups: readonly Group[];
  readonly routes: readonly Route[];
  readonly findings: readonly Finding[];
}
