import { groupBy } from '../runtime/group-by';
import type { Statement } from './data';

export interface Transaction {
  /** Counted from 1 in its request. */
  readonly number: number;
  readonly startMs: number;
  readonly endMs: number;
  /** Whether the log has both its ends. */
  readonly isWhole: boolean;
  readonly ending: string | undefined;
}

type Runs = [Statement, ...Statement[]];

/** A heading for transactions, or the runs of one statement with the transactions that they ran in. */
export interface TimelineRow {
  readonly transactions: readonly Transaction[];
  readonly runs?: Runs;
}

const BEGIN = /^\s*(?:BEGIN|START TRANSACTION)\b/i;
const END = /^\s*(COMMIT|ROLLBACK)\b(?!\s+(?:\w+\s+)?TO\b)/i;

/** Until it has a connection, a statement has not begun to run. */
const sentAt = ({ startMs, poolWaitMs }: Statement): number => startMs + poolWaitMs;
export const endOf = ({ startMs, durationMs }: Statement): number => startMs + (durationMs ?? 0);

const kindOf = ({ fingerprint, caller, error, afterResponse }: Statement): string =>
  `${fingerprint} ${caller} ${error} ${afterResponse}`;

function transactionOf(runs: Runs, number: number): Transaction {
  const last = runs.findLast(({ sql }) => END.test(sql));
  const verb = END.exec(last?.sql ?? '')?.[1]?.toUpperCase();
  return {
    number,
    startMs: sentAt(runs[0]),
    endMs: Math.max(...runs.map(endOf)),
    isWhole: last !== undefined && runs.some(({ sql }) => BEGIN.test(sql)),
    ending: last?.error === undefined ? verb : `a failed ${verb}`,
  };
}

/** Cuts after each transaction. One takes all its statements to where it began, so parallel ones stay apart. */
function roundsOf(inOrder: readonly Statement[]): Statement[][] {
  const byTransaction = groupBy(inOrder, ({ transaction }) => transaction);
  const rounds: Statement[][] = [[]];
  for (const run of inOrder) {
    const own = run.transaction === undefined ? [run] : byTransaction.get(run.transaction);
    if (own?.[0] === run) rounds.at(-1)?.push(...own);
    const isCut = END.test(run.sql) || (run.transaction !== undefined && own?.[0] === run);
    if (isCut && rounds.at(-1)?.length) rounds.push([]);
  }
  return rounds;
}

/** A loop's rounds, which run the same statements one after another, become one. */
function withoutRepeats(rounds: readonly Statement[][]): Statement[][] {
  const shapeOf = (round: Statement[]): string => round.map(keyInRound).join('\n');
  const folded: Statement[][] = [];
  rounds.forEach((round, index) => {
    const previous = rounds[index - 1] ?? [];
    const isRepeat =
      previous.length > 0 &&
      shapeOf(round) === shapeOf(previous) &&
      previous.every((run) => sentAt(run) <= sentAt(round[0] as Statement));
    if (isRepeat) folded.at(-1)?.push(...round);
    else folded.push([...round]);
  });
  return folded;
}

const keyInRound = (run: Statement): string => `${run.transaction === undefined} ${kindOf(run)}`;

/** In the order in which they were sent. Folded, the runs of one query from one line share a row. */
export function timelineOf(statements: readonly Statement[], isFolded: boolean): TimelineRow[] {
  const inOrder = statements.toSorted((a, b) => sentAt(a) - sentAt(b));
  const byId = new Map<string | undefined, Transaction>();
  for (const [id, runs] of groupBy(inOrder, ({ transaction }) => transaction))
    if (id !== undefined) byId.set(id, transactionOf(runs, byId.size + 1));

  const rows: Runs[] = isFolded
    ? withoutRepeats(roundsOf(inOrder)).flatMap((round) => [...groupBy(round, keyInRound).values()])
    : inOrder.map((run) => [run]);
  const headed = new Set<Transaction>();
  return rows.flatMap((runs) => {
    const transactions = [...new Set(runs.flatMap((run) => byId.get(run.transaction) ?? []))];
    const isFirst = transactions.some((each) => !headed.has(each));
    for (const each of transactions) headed.add(each);
    return [...(isFirst ? [{ transactions }] : []), { transactions, runs }];
  });
}
