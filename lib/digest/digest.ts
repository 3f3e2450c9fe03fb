// What `digest --json` prints. People store it, so a field is added but never changed or removed.
import type { StatementSums } from '../totals/statement-tally';

export const DIGEST_VERSION = 1;

export const DIMENSIONS = ['query', 'route', 'caller', 'table'] as const;
export type Dimension = (typeof DIMENSIONS)[number];

/** The key of the statements that have no route, caller or table. */
export const NONE = '(none)';

export interface Group extends StatementSums {
  readonly key: string;
  /** How many of its statements have no time on their lines, if any. */
  readonly untimed?: number;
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
  /** The same without those after the response, where that is less. */
  readonly maxUntilResponse?: number;
  /** How often it ran each query, by fingerprint. Older releases saved none. */
  readonly queries?: Readonly<Record<string, number>>;
}

/** The statements that one file of the application ran outside any request or job. */
export interface SourceFile {
  readonly key: string;
  readonly statements: number;
}

/** One mistake, however often it was made. */
export interface Finding {
  /** The `findingId` of its lines. Older releases give none. */
  readonly id?: string;
  readonly kind: string;
  readonly message: string;
  readonly hint: string;
  readonly caller?: string;
  /** The other lines that make it, if there are any. */
  readonly otherCallers?: readonly string[];
  /** What it is about, apart from where: a table, or an entity with its properties. */
  readonly subject: string;
  readonly sql?: string;
  readonly fingerprint?: string;
  /** With those whose lines were held back. */
  readonly occurrences: number;
  readonly costMs: number;
  /** Set if the log lacks the cost of some occurrences, as one of an older release can. */
  readonly isCostPartial?: true;
  /** Its longest loop outside tests, if every occurrence has a line. */
  readonly maxCount?: number;
  /** Set if its caller is a test, a fixture or a seed. */
  readonly inTestCode?: true;
  /** Set if a slow machine or a large table can bring it out, with no change to the code. */
  readonly dependsOnTime?: true;
  readonly routes: readonly string[];
  /** The kind's own fields, from its costliest line. */
  readonly details: Readonly<Record<string, string | number | boolean>>;
}

export const findingKey = ({ id, kind, caller = '', subject, fingerprint = '' }: Finding): string =>
  id ?? `${kind} ${caller} ${subject} ${fingerprint}`;

export interface Digest {
  readonly version: typeof DIGEST_VERSION;
  /** Set in what `run --save` writes, which has no times, totals or hints. */
  readonly baseline?: true;
  readonly by: Dimension;
  readonly statements: number;
  readonly totalMs: number;
  /** How many statements have no time on their lines, if any. */
  readonly untimed?: number;
  readonly requests: number;
  readonly skippedLines: number;
  /** Those that the application's logger dropped, and so are not in the log. */
  readonly droppedLines: number;
  /** Whether the log has neither `query` lines nor totals. Its sums are then of the slow and failed statements alone. */
  readonly onlySlow: boolean;
  /** How many groups `--top` left out. */
  readonly omittedGroups: number;
  readonly groups: readonly Group[];
  /** Tests are not among them, and the query cache's own statements do not count. */
  readonly routes: readonly Route[];
  readonly outsideRequests?: readonly SourceFile[];
  /** Set if its summaries have no `dbUnitId`, as those of releases before 0.3.0. */
  readonly lacksIds?: true;
  /** Set if there were more findings than a digest keeps. */
  readonly lacksFindings?: true;
  /** Wrong results first, then by cost. Those in test code come last. */
  readonly findings: readonly Finding[];
}
