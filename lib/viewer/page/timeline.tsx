import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { duration, figure, plural } from '../../digest/wording';
import { tagOf, type QueryFacts, type RequestDetail, type Statement } from '../data';
import { endOf, timelineOf, type Transaction } from '../timeline-rows';
import { hrefOf } from './address';
import { Caller } from './caller';
import { Known } from './controls';
import { Plan } from './plan';
import { BriefSql, SqlBlock } from './sql';

type Place = (startMs: number, lengthMs: number) => { left: string; width: string };

const sum = (runs: readonly Statement[], of: (run: Statement) => number | null): number =>
  runs.reduce((total, run) => total + (of(run) ?? 0), 0);

function Bars({ run, place }: { run: Statement; place: Place }): VNode {
  const { startMs, poolWaitMs, message } = run;
  const durationMs = run.durationMs ?? 0;
  const tone = message === 'query failed' ? 'bad' : message === 'slow query' ? 'warn' : '';
  return (
    <>
      {poolWaitMs > durationMs / 20 && (
        <i
          class="bar wait"
          style={place(startMs, poolWaitMs)}
          title={`Waited ${duration(poolWaitMs)} for a connection`}
        />
      )}
      <i
        class={`bar ${tone}`}
        style={place(startMs + poolWaitMs, durationMs - poolWaitMs)}
        title={`${duration(durationMs)}, from ${duration(startMs)}`}
      />
    </>
  );
}

interface RowProps {
  readonly runs: readonly [Statement, ...Statement[]];
  readonly place: Place;
  readonly query: QueryFacts | undefined;
  readonly transactions: readonly Transaction[];
}

const numbersOf = ([first, ...others]: readonly Transaction[]): string =>
  `${first?.number}${others.length > 0 ? `–${others.at(-1)?.number}` : ''}`;

/** A list that was cut is no JSON any more. */
function listIn(json = ''): unknown[] | undefined {
  return json.startsWith('[') && json.endsWith(']') ? (JSON.parse(json) as unknown[]) : undefined;
}

function Row({ runs, place, query, transactions }: RowProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const [{ sql, caller, fingerprint, error, parameters, startMs, afterResponse }] = runs;
  const waitMs = sum(runs, (run) => run.poolWaitMs);
  const facts = [
    `Started at ${duration(startMs)}`,
    runs.length > 1 &&
      `${plural(runs.length, 'run')}, the longest ${duration(Math.max(...runs.map((run) => run.durationMs ?? 0)))}`,
    waitMs > 0 && `waited ${duration(waitMs)} for a connection`,
  ];
  return (
    <details
      class={transactions.length > 0 ? 'inside' : undefined}
      onToggle={({ currentTarget }) => setOpen(currentTarget.open)}
    >
      <summary class="line" data-row>
        <span class="what">
          {transactions.length > 0 && (
            <span class="badge transaction" title="Its transaction">
              T{numbersOf(transactions)}
            </span>
          )}
          {runs.length > 1 && <span class="badge count">{figure(runs.length)} ×</span>}
          {error !== undefined && <span class="badge bad">failed</span>}
          {runs.some(({ message }) => message === 'slow query') && (
            <span class="badge warn">slow</span>
          )}
          {afterResponse && <span class="badge warn">after the end</span>}
          {query?.plan && <span class="badge">plan</span>}
          <BriefSql sql={sql} />
        </span>
        <span class="number quiet">
          {runs.some(({ rows }) => rows !== null) && figure(sum(runs, (run) => run.rows))}
        </span>
        <span class="number">
          <Known
            value={
              runs.some((run) => run.durationMs === null)
                ? null
                : sum(runs, (run) => run.durationMs)
            }
            as={duration}
          />
        </span>
        <span class="lane">
          {runs.map((run) => (
            <Bars run={run} place={place} />
          ))}
        </span>
      </summary>
      {isOpen && (
        <div class="opened">
          <p class="facts">
            <Caller caller={caller} />
            <span class="quiet">{facts.filter(Boolean).join(' · ')}</span>
            <a href={hrefOf('requests', { with: tagOf('query', fingerprint) })}>
              Requests with this query
            </a>
          </p>
          {error !== undefined && <p class="notice bad">{error}</p>}
          <div class="beside">
            <SqlBlock sql={sql} parameters={listIn(parameters)} />
            <Plan {...query} />
          </div>
          {parameters !== undefined && (
            <p>
              {runs.length > 1 ? 'Parameters of the first run' : 'Parameters'}:{' '}
              <code>{parameters}</code>
            </p>
          )}
        </div>
      )}
    </details>
  );
}

function Transactions({ all, place }: { all: readonly Transaction[]; place: Place }): VNode {
  const outcomeOf = ({ ending }: Transaction): string =>
    ending === undefined ? 'with no end in the log' : `ended by ${ending}`;
  const totalMs = all.reduce((total, { startMs, endMs }) => total + endMs - startMs, 0);
  return (
    <div class="line inside">
      <span class="what quiet">
        {all.length > 1 ? 'Transactions' : 'Transaction'} {numbersOf(all)},{' '}
        {[...new Set(all.map(outcomeOf))].join(' or ')}
      </span>
      <span />
      <span class="number quiet">
        <Known value={all.every(({ isWhole }) => isWhole) ? totalMs : null} as={duration} />
      </span>
      <span class="lane">
        {all.map(({ startMs, endMs, ending = 'COMMIT' }) => (
          <i
            class={`bar transaction ${ending === 'COMMIT' ? '' : 'bad'}`}
            style={place(startMs, endMs - startMs)}
            title={`${duration(endMs - startMs)}, from ${duration(startMs)}`}
          />
        ))}
      </span>
    </div>
  );
}

export function Timeline({
  detail,
  isFolded,
}: {
  detail: RequestDetail;
  isFolded: boolean;
}): VNode {
  const { row, statements } = detail;
  const queries = new Map(detail.queries);
  const wholeMs = Math.max(0.001, row.durationMs ?? 0, ...statements.map(endOf));
  const place: Place = (startMs, lengthMs) => ({
    left: `${(100 * startMs) / wholeMs}%`,
    width: `${(100 * Math.max(0, lengthMs)) / wholeMs}%`,
  });
  return (
    <div class="card timeline">
      <div class="line head">
        <span>Statement</span>
        <span class="number">Rows</span>
        <span class="number">Time</span>
        <span class="axis">
          <span>0</span>
          <span>{duration(wholeMs / 2)}</span>
          <span>{duration(wholeMs)}</span>
        </span>
      </div>
      {row.durationMs !== undefined && wholeMs > row.durationMs && (
        <div class="line">
          <span class="what quiet">Until {row.isCancelled ? 'it was cancelled' : 'it ended'}</span>
          <span />
          <span class="number quiet">{duration(row.durationMs)}</span>
          <span class="lane">
            <i class="bar request" style={place(0, row.durationMs)} />
          </span>
        </div>
      )}
      {timelineOf(statements, isFolded).map(({ runs, transactions }, index) =>
        runs ? (
          <Row
            key={`${isFolded} ${index} ${runs[0].fingerprint}`}
            runs={runs}
            place={place}
            transactions={transactions}
            query={queries.get(runs[0].fingerprint)}
          />
        ) : (
          <Transactions all={transactions} place={place} />
        ),
      )}
    </div>
  );
}
