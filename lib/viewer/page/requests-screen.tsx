import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { OWN_LEVEL } from '../../digest/reading/levels';
import { duration, figure, plural } from '../../digest/wording';
import type { ListedRequest } from '../answers';
import { changed, hrefOf } from './address';
import { OverviewContext, useAnswer } from './ask';
import { Choice, Empty, Filter, Known, Pages, SortingHeads, Status } from './controls';
import { toneOf } from './finding-card';
import { isDate } from './is-date';
import { Prose } from './prose';

const COLUMNS = [
  ['route', 'Route', 'wide'],
  ['status', 'Status'],
  ['durationMs', 'Time', 'number'],
  ['dbTimeMs', 'Database', 'number'],
  ['statements', 'Statements', 'number'],
  ['findings', 'Findings'],
  ['serial', 'When', 'number'],
] as const;

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

function Row({ request }: { request: ListedRequest }): VNode {
  const { key, serial, id, route, durationMs, dbTimeMs, statements, labels, errors, time, fields } =
    request;
  return (
    <tr>
      <td class="wide">
        <a class="row-link" data-row href={hrefOf(`requests/${encodeURIComponent(key)}`)}>
          {route ?? <span class="quiet">{id ?? 'No route'}</span>}
        </a>{' '}
        {fields.length > 0 && (
          <span class="quiet fields">
            {fields.slice(0, 3).join(' · ')}
            {fields.length > 3 && ' …'}
          </span>
        )}
      </td>
      <td>
        <Status {...request} />
      </td>
      <td class="number" data-label="Time">
        <Known value={durationMs} as={duration} />
      </td>
      <td class="number" data-label="Database">
        {statements !== 0 && <Known value={dbTimeMs} as={duration} />}
      </td>
      <td class="number" data-label="Statements">
        <Known value={statements} as={figure} />
      </td>
      <td class="badges">
        {labels.map(({ kind, message }) => (
          <span class={`badge ${toneOf(kind)}`}>{message}</span>
        ))}
        {errors > 0 && <span class="badge bad">{figure(errors)} failed</span>}
      </td>
      <td class="number quiet">{isDate(time) ? CLOCK.format(time) : `#${serial}`}</td>
    </tr>
  );
}

export function RequestsScreen({ asked }: { asked: URLSearchParams }): VNode | null {
  const { requests, droppedRequests } = useContext(OverviewContext);
  const listing = useAnswer('requests', asked);
  const tag = asked.get('with');
  if (requests === 0) {
    return (
      <Empty title="No requests yet">
        <p>
          Send one to the application, with <code>level: 'info'</code> on its{' '}
          <code>TracingLogger</code>. Wrap a job or a script in <code>runJob</code>.{' '}
          <Prose text={OWN_LEVEL} />
        </p>
        <p>
          Totals, and statements outside any request, are under{' '}
          <a href={hrefOf('queries')}>Queries</a>.
        </p>
      </Empty>
    );
  }
  return (
    <>
      <div class="toolbar">
        <Filter hint="Route, status, table, file, field or id" />
        <Choice
          asked={asked}
          name="only"
          label="Show"
          options={{ '': 'All', findings: 'With findings', errors: 'Failed' }}
        />
        {tag !== null && (
          <a class="button tag" href={changed({ with: undefined })} title="Remove this filter">
            <span>{tag.replace(':', ': ')}</span> ×
          </a>
        )}
        <span class="quiet end">{listing && plural(listing.total, 'request')}</span>
      </div>
      {listing?.total === 0 && (
        <Empty title="No request matches">
          <p>
            {tag !== null &&
              `It may have run outside any request, or be known only from totals${droppedRequests > 0 ? ' or from dropped requests' : ''}. `}
            <a href={hrefOf('requests')}>Show all requests</a>
          </p>
        </Empty>
      )}
      {listing && listing.total > 0 && (
        <div class="card">
          <table>
            <SortingHeads asked={asked} usual="serial" columns={COLUMNS} />
            <tbody>
              {listing.rows.map((request) => (
                <Row key={request.key} request={request} />
              ))}
            </tbody>
          </table>
        </div>
      )}
      {listing && <Pages listing={listing} />}
    </>
  );
}
