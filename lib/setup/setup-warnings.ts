// Says so where the package is set up in a way in which it cannot do its work.
import type { DataSource } from 'typeorm';
import type { StatementRecord } from '../records/database';
import type { Listener } from '../records/listener';
import { OUTSIDE_UNIT } from '../records/traits';
import { warn } from '../runtime/fault';
import { subscribers } from './members';

/** Enough for a start-up, a seed or a short script to stay below. */
const PATIENCE = { statements: 1000, milliseconds: 60_000 };

export function checkSubscribers({ options }: DataSource): void {
  const listed: unknown[] = Object.values(options.subscribers ?? []);
  if (!listed.some((each) => typeof each === 'object' && subscribers.get(each))) return;
  warn(
    'TypeORM ignores an instance in "subscribers". Write `subscribers: [SpanSubscriber]`, without "new", or `subscribers: [SpanSubscriber.with(options)]`.',
  );
}

/** Warns once if a DataSource has been at work for a while, and never for a request or a job. */
export class MissingUnits implements Listener {
  readonly wants = OUTSIDE_UNIT;
  #hasWarned = false;
  #count = 0;
  #firstAt: number | undefined;

  statementStarted({ call, database, startedAt }: StatementRecord): void {
    if (this.#hasWarned || database.hasServedUnit || call.isSchemaWork) return;
    this.#firstAt ??= startedAt;
    if (++this.#count < PATIENCE.statements) return;
    if (startedAt - this.#firstAt < PATIENCE.milliseconds) return;
    this.#hasWarned = true;
    warn(
      `None of a DataSource's ${this.#count} statements so far was part of a request or a job, so none can give an N+1 warning or a summary. Run each job or message in \`runJob(name, fn)\`. If that is as it should be, set \`nPlusOne: false\`.`,
    );
  }
}
