import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { BOTH_LEVELS } from '../../digest/reading/levels';
import { duration, figure, percent, plural, sqlOf, timeOf } from '../../digest/wording';
import type { ListedGroup, ListedGroups } from '../answers';
import { tagOf } from '../data';
import { hrefOf } from './address';
import { OverviewContext, useAnswer } from './ask';
import { Caller } from './caller';
import { Choice, Empty, Filter, Known, Pages, SortingHeads } from './controls';
import { FindingLink } from './finding-card';
import { Plan } from './plan';
import { Prose } from './prose';
import { BriefSql, SqlBlock } from './sql';

const TITLES = { query: 'Query', route: 'Route', caller: 'Caller', table: 'Table' };

function Row({ group, listing }: { group: ListedGroup; listing: ListedGroups }): VNode {
  const [isOpen, setOpen] = useState(false);
  const {
    key,
    sql,
    callers = [],
    totalMs,
    count,
    perRequest,
    p95Ms,
    rows,
    errors,
    poolWaitMs,
    plan,
    findings,
  } = group;
  const { by } = listing;
  const isTimed = count > (group.untimed ?? 0);
  const share = percent(totalMs, listing.totalMs);
  return (
    <>
      <tr>
        <td class="wide">
          <a
            class="row-link"
            data-row
            href={hrefOf('requests', { with: tagOf(by, key), sort: 'dbTimeMs' })}
            title="Show its requests"
          >
            {by === 'query' ? <BriefSql sql={sqlOf(group)} /> : key}
          </a>
          {sql && (
            <span class="facts">
              <button
                type="button"
                class="plain"
                aria-expanded={isOpen}
                onClick={() => setOpen(!isOpen)}
              >
                {plan ? 'SQL and plan' : 'SQL'}
              </button>
              {findings.slice(0, isOpen ? undefined : 3).map((finding) => (
                <FindingLink finding={finding} />
              ))}
              {callers.slice(0, isOpen ? undefined : 1).map((caller) => (
                <Caller caller={caller} />
              ))}
              {!isOpen && callers.length > 1 && <span class="quiet">+{callers.length - 1}</span>}
            </span>
          )}
        </td>
        <td class="number">
          <span class="share">
            <span class="quiet">{isTimed && share}</span>
            <span class="lane">
              <i class="bar" style={{ width: share }} />
            </span>
            <Known value={isTimed ? totalMs : null} as={() => timeOf(group)} />
          </span>
        </td>
        <td class="number" data-label="Count">
          {figure(count)}
        </td>
        {by === 'route' && (
          <td class="number" data-label="Per request">
            {perRequest !== undefined && figure(perRequest)}
          </td>
        )}
        <td class="number" data-label="p95">
          <Known value={isTimed ? p95Ms : null} as={duration} />
        </td>
        <td class="number" data-label="Rows">
          <Known value={isTimed || rows > 0 ? rows : null} as={figure} />
        </td>
        <td class="number" data-label="Errors">
          {errors > 0 && <span class="badge bad">{figure(errors)}</span>}
        </td>
        <td class="number" data-label="Pool wait">
          {poolWaitMs > 0 && duration(poolWaitMs)}
        </td>
      </tr>
      {isOpen && sql && (
        <tr>
          <td class="opened" colSpan={7}>
            <div class="beside">
              <SqlBlock sql={sql} />
              <Plan plan={plan} findings={findings} />
            </div>
          </td>
        </tr>
      )}
    </>
  );
}

export function QueriesScreen({ asked }: { asked: URLSearchParams }): VNode | null {
  const { onlySlow } = useContext(OverviewContext);
  const listing = useAnswer('groups', asked);
  if (listing === undefined) return null;
  const { by, statements, total, rows } = listing;
  if (statements === 0) {
    return (
      <Empty title="No statements are in the log">
        <p>
          <Prose text={BOTH_LEVELS} />
        </p>
      </Empty>
    );
  }
  const columns = [
    [by === 'query' ? 'sql' : 'key', TITLES[by], 'wide'],
    ['totalMs', 'Total time', 'number'],
    ['count', 'Count', 'number'],
    ...(by === 'route' ? [['perRequest', 'Per request', 'number'] as const] : []),
    ['p95Ms', 'p95', 'number'],
    ['rows', 'Rows', 'number'],
    ['errors', 'Errors', 'number'],
    ['poolWaitMs', 'Pool wait', 'number'],
  ] as const;
  return (
    <>
      <div class="toolbar">
        <Filter hint={by === 'query' ? 'SQL, file or fingerprint' : TITLES[by]} />
        <Choice
          asked={asked}
          name="by"
          label="Group by"
          options={{ '': 'By query', route: 'Route', caller: 'Caller', table: 'Table' }}
        />
        <span class="quiet end">
          {plural(statements, onlySlow ? 'slow or failed statement' : 'statement')} took{' '}
          {timeOf(listing)}
        </span>
      </div>
      {total === 0 ? (
        <Empty title="Nothing matches">
          <a href={hrefOf('queries')}>Show all queries</a>
        </Empty>
      ) : (
        <div class="card">
          <table>
            <SortingHeads asked={asked} usual="totalMs" columns={columns} />
            <tbody>
              {rows.map((group) => (
                <Row key={group.key} group={group} listing={listing} />
              ))}
            </tbody>
          </table>
        </div>
      )}
      <Pages listing={listing} />
    </>
  );
}
