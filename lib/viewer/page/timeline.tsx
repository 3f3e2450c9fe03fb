import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { briefSql, duration, figure, plural } from '../../digest/wording';
import { tagOf, type PlanStep, type RequestDetail, type Statement } from '../data';
import { hrefOf } from './address';
import { Caller } from './caller';
import { Plan, Sql, SqlBlock } from './sql';
import { endOf, timelineOf, type Transaction } from './timeline-rows';

type Place = (startMs: number, lengthMs: number) => { left: string; width: string };

const sum = (runs: readonly Statement[], of: (run: Statement) => number | null): number =>
  runs.reduce((total, run) => total + (of(run) ?? 0), 0);

function Bars({ run, place }: { run: Statement; place: Place }): VNode {
  const { startMs, durationMs, poolWaitMs, message } = run;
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
  readonly plan: PlanStep | undefined;
}

function Row({ runs, place, plan }: RowProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const [{ sql, caller, fingerprint, error, parameters, startMs }] = runs;
  const waitMs = sum(runs, (run) => run.poolWaitMs);
  const facts = [
    `Started at ${duration(startMs)}`,
    runs.length > 1 &&
      `${plural(runs.length, 'run')}, the longest ${duration(Math.max(...runs.map((run) => run.durationMs)))}`,
    waitMs > 0 && `waited ${duration(waitMs)} for a connection`,
  ];
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary class="line" data-row>
        <span class="what">
          {runs.length > 1 && <span class="badge count">{figure(runs.length)} ×</span>}
          {error !== undefined && <span class="badge bad">failed</span>}
          {runs.some(({ message }) => message === 'slow query') && (
            <span class="badge warn">slow</span>
          )}
          {plan && <span class="badge">plan</span>}
          <Sql text={briefSql(sql).slice(0, 300)} />
        </span>
        <span class="number quiet">
          {runs.some(({ rows }) => rows !== null) && figure(sum(runs, (run) => run.rows))}
        </span>
        <span class="number">{duration(sum(runs, (run) => run.durationMs))}</span>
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
            <SqlBlock sql={sql} />
            <Plan plan={plan} />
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
  const outcomes = [...new Set(all.map(({ outcome }) => outcome))].join(' or ');
  return (
    <div class="line">
      <span class="what quiet">
        {plural(all.length, 'transaction')}, {outcomes}
      </span>
      <span />
      <span class="number quiet">
        {duration(all.reduce((total, { startMs, endMs }) => total + endMs - startMs, 0))}
      </span>
      <span class="lane">
        {all.map(({ startMs, endMs, outcome }) => (
          <i
            class={`bar transaction ${outcome === 'committed' ? '' : 'bad'}`}
            style={place(startMs, endMs - startMs)}
            title={`${duration(endMs - startMs)}, ${outcome}`}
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
  const { transactions, rows } = timelineOf(statements, isFolded);
  const plans = new Map(detail.plans);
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
      {transactions.length > 0 && <Transactions all={transactions} place={place} />}
      {rows.map((runs, index) => (
        <Row
          key={`${isFolded} ${index}`}
          runs={runs}
          place={place}
          plan={plans.get(runs[0].fingerprint)}
        />
      ))}
    </div>
  );
}
