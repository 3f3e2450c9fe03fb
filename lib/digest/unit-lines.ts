// What a line says of its unit of work.
import { amountIn } from './reading/fields';
import type { Line } from './reading/line';

/** Older releases have no `dbUnitId`, and there the request id stands for it. */
export const unitKeyOf = (line: Line): string | undefined => line.dbUnitId ?? line.requestId;

/** Whether a summary counts it: not if it came late, or if the package could not observe it. */
export const isInSummary = (line: Line): boolean =>
  line.type === 'statement' &&
  (line.durationMs !== undefined || 'offsetMs' in line.fields) &&
  !line.afterResponse;

/** An inner unit's summary counts a part of what the whole unit's does. */
export const isWholeSummary = (line: Line): boolean =>
  line.type === 'summary' && !line.fields.nested;

export const queriesOf = (summary: Line): number => amountIn(summary.fields.queries) ?? 0;

/** Fewer than `queries` where some were silenced, or belong to a job inside it. */
export const statementLinesOf = (summary: Line): number =>
  amountIn(summary.fields.queryLines) ?? queriesOf(summary);
