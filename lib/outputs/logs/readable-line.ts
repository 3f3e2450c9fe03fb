import type { Fields } from '../../context/request-reader';
import type { PlanStep } from '../../privacy/plans/step';
import { safeValue } from '../../privacy/values/safe-value';
import { escapeControls, exactLines } from '../../runtime/terminal-text';
import { planTree } from './plan-tree';

interface Line {
  readonly level: string;
  readonly message: string;
  /** In ISO 8601. */
  readonly time: string;
  readonly fields: Fields;
}

const LEVEL_COLOURS: Partial<Record<string, number>> = { info: 32, warn: 33, error: 31 };
const BOLD = 1;
const DIM = 2;
const CYAN = 36;

function shown(value: unknown): string {
  return typeof value === 'string' && /^[^\s"=]+$/.test(value)
    ? value
    : JSON.stringify(typeof value === 'string' ? value : safeValue(value));
}

/** One line for a person at a terminal: the message, the time taken and the SQL, then the rest. A plan or a hint goes below. */
export function readableLine({ level, message, time, fields }: Line, hasColour: boolean): string {
  const paint = (code: number | undefined, text: string): string =>
    hasColour && code ? `\x1b[${code}m${escapeControls(text)}\x1b[0m` : escapeControls(text);
  const { durationMs, sql, ...rest } = fields;
  const tree = message === 'query plan' && rest.plan ? planTree(rest.plan as PlanStep) : [];
  // In quotes, their code would have backslashes in it.
  const fixes = ['hint', 'createIndex'].filter(
    (key) => rest.finding && typeof rest[key] === 'string',
  );
  const isTimed = typeof durationMs === 'number';
  const others = {
    ...(!isTimed && { durationMs }),
    ...(typeof sql !== 'string' && { sql }),
    ...rest,
    ...(tree.length > 0 && { plan: undefined }),
    // These are for programs.
    dbUnitId: undefined,
    dbTransactionId: undefined,
  };
  const head = [
    paint(DIM, time.slice(11, 23)),
    paint(LEVEL_COLOURS[level], level.padEnd(5)),
    paint(BOLD, message),
    ...(isTimed ? [`${durationMs.toFixed(1)} ms`] : []),
    ...(typeof sql === 'string' ? [paint(CYAN, sql.replace(/\s+/g, ' '))] : []),
    ...Object.entries(others)
      .filter(([key, value]) => value !== undefined && !fixes.includes(key))
      .map(([key, value]) =>
        paint(key === 'error' ? LEVEL_COLOURS.error : DIM, `${key}=${shown(value)}`),
      ),
  ].join(' ');
  const fixLines = fixes.flatMap((key) => exactLines(`${key}: ${rest[key] as string}`));
  return [head, ...tree.map(escapeControls), ...fixLines].join('\n    ');
}
