import { Fragment, type VNode } from 'preact';
import { findingKey } from '../../digest/digest';
import { tagOf } from '../data';
import { hrefOf } from './address';
import { useAnswer } from './ask';
import { Empty, Filter, Pages } from './controls';
import { FindingCard } from './finding-card';

export function FindingsScreen({ asked }: { asked: URLSearchParams }): VNode | null {
  const listing = useAnswer('findings', asked);
  if (listing === undefined) return null;
  if (listing.total === 0 && !asked.has('q')) {
    return (
      <Empty title="No findings">
        <p>
          An N+1, a wrong result or another mistake shows here with its fix, once a request has run
          into it. Some need a realistic number of rows. To see where the time went, open{' '}
          <a href={hrefOf('queries')}>Queries</a>.
        </p>
      </Empty>
    );
  }
  return (
    <>
      <div class="toolbar">
        <Filter hint="Kind, file, route or id" />
        <span class="quiet end">Wrong results first, then the costliest</span>
      </div>
      {listing.total === 0 && (
        <Empty title="Nothing matches">
          <a href={hrefOf('findings')}>Show all findings</a>
        </Empty>
      )}
      {listing.rows.map((finding, index) => (
        <Fragment key={`${findingKey(finding)} ${finding.inTestCode}`}>
          {finding.inTestCode && !listing.rows[index - 1]?.inTestCode && (
            <h2 class="apart">In tests, fixtures and seeds</h2>
          )}
          <FindingCard finding={finding}>
            <span class="facts end">
              {finding.fingerprint && (
                <a href={hrefOf('queries', { q: finding.fingerprint })}>Its query</a>
              )}
              <a
                data-row
                href={hrefOf('requests', { with: tagOf('finding', findingKey(finding)) })}
              >
                Its requests
              </a>
            </span>
          </FindingCard>
        </Fragment>
      ))}
      <Pages listing={listing} />
    </>
  );
}
