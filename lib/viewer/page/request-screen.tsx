import type { VNode } from 'preact';
import { OWN_LEVEL } from '../../digest/reading/levels';
import { duration, figure } from '../../digest/wording';
import type { RequestDetail } from '../data';
import { hrefOf } from './address';
import { useAnswer } from './ask';
import { Caller } from './caller';
import { Choice, Empty, Known, Status } from './controls';
import { FindingCard } from './finding-card';
import { isDate } from './is-date';
import { webLink } from './links';
import { Prose } from './prose';
import { Timeline } from './timeline';

function Heading({ row, statements, fields, traceUrl }: RequestDetail): VNode {
  const { route, id, time, traceId, durationMs, dbTimeMs } = row;
  const trace = webLink(traceUrl);
  const waitMs = statements.reduce((sum, { poolWaitMs }) => sum + poolWaitMs, 0);
  const figures = [
    ['Time', <Known value={durationMs} as={duration} />],
    ['Database', <Known value={dbTimeMs} as={duration} />],
    ['Pool wait', waitMs > 0 && statements.length === row.statements && duration(waitMs)],
    ['Statements', <Known value={row.statements} as={figure} />],
  ];
  return (
    <div class="heading">
      <div>
        <h2>
          {route ?? id ?? 'No route'} <Status {...row} />
        </h2>
        <p class="facts quiet">
          {isDate(time) && <span>{new Date(time).toLocaleString()}</span>}
          {id !== undefined && (
            <span>
              request <code>{id}</code>
            </span>
          )}
          {trace ? (
            <a href={trace} target="_blank" rel="noreferrer">
              Open the trace
            </a>
          ) : (
            traceId !== undefined && (
              <span title="The logger's traceUrl option makes this a link">
                trace <code>{traceId}</code>
              </span>
            )
          )}
          {fields.map((field) => (
            <span>{field}</span>
          ))}
        </p>
      </div>
      <dl>
        {figures.map(
          ([name, value]) =>
            value && (
              <div>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </div>
            ),
        )}
      </dl>
    </div>
  );
}

export function RequestScreen({
  escapedKey,
  asked,
}: {
  escapedKey: string;
  asked: URLSearchParams;
}): VNode | null {
  const detail = useAnswer('request', new URLSearchParams(`key=${escapedKey}`));
  if (detail === undefined) return null;
  if (detail === null) {
    return (
      <Empty title="This request is not in this log">
        <p>
          It has been dropped to save memory, or belongs to another log.{' '}
          <a href={hrefOf('requests')}>Show all requests</a>
        </p>
      </Empty>
    );
  }
  const { row, statements, findings, notices } = detail;
  return (
    <>
      <Heading {...detail} />
      {!row.isEnded && (
        <p class="notice">
          The log has no end for this request, so it may have run more than this.
        </p>
      )}
      {row.isCancelled && (
        <p class="notice warn">
          The connection closed before the response was complete. That does not stop the handler.
        </p>
      )}
      {notices.map(({ message, detail, caller }) => (
        <p class="notice warn">
          <strong>{message}</strong> {detail} <Caller caller={caller} />
        </p>
      ))}
      {findings.map((finding) => (
        <FindingCard finding={finding} />
      ))}
      {statements.length === 0 ? (
        <Empty title={row.statements === 0 ? 'No statements' : 'Its statements are not in the log'}>
          <p>
            With <code>level: 'info'</code> every statement is logged. <Prose text={OWN_LEVEL} />
          </p>
        </Empty>
      ) : (
        <>
          <div class="toolbar">
            <Choice
              asked={asked}
              name="repeats"
              label="Repeats"
              options={{ '': 'Fold repeats', apart: 'Every statement' }}
            />
            {row.statements !== undefined && statements.length < row.statements && (
              <span class="quiet">
                {figure(statements.length)} of {figure(row.statements)} statements are shown.
              </span>
            )}
            <span class="legend quiet end">
              <i class="bar" /> statement <i class="bar wait" /> pool wait{' '}
              <i class="bar transaction" /> transaction
            </span>
          </div>
          <Timeline detail={detail} isFolded={asked.get('repeats') !== 'apart'} />
        </>
      )}
    </>
  );
}
