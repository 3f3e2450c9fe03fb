import type { VNode } from 'preact';
import { findingKey } from '../../digest/digest';
import { tagOf } from '../data';
import { hrefOf } from './address';
import { useAnswer } from './ask';
import { Empty, Pages } from './controls';
import { FindingCard } from './finding-card';

export function FindingsScreen({ asked }: { asked: URLSearchParams }): VNode | null {
  const listing = useAnswer('findings', asked);
  if (listing === undefined) return null;
  if (listing.total === 0) {
    return (
      <Empty title="No findings">
        <p>
          An N+1 or another costly pattern shows here with its fix, once a request has run into it.
          Some need a realistic number of rows. To see where the time went, open{' '}
          <a href={hrefOf('queries')}>Queries</a>.
        </p>
      </Empty>
    );
  }
  return (
    <>
      <p class="quiet">
        The costliest first. A finding that repeats is logged only now and then, so some of its
        requests may be unmarked.
      </p>
      {listing.rows.map((finding) => (
        <FindingCard key={findingKey(finding)} finding={finding}>
          <a
            class="end"
            data-row
            href={hrefOf('requests', { with: tagOf('finding', findingKey(finding)) })}
          >
            Example requests
          </a>
        </FindingCard>
      ))}
      <Pages listing={listing} />
    </>
  );
}
