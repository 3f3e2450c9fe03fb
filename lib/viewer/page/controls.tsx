import type { ComponentChildren, VNode } from 'preact';
import { figure } from '../../digest/wording';
import { PAGE_SIZE, type Listing } from '../answers';
import type { RequestRow } from '../data';
import { changed, currentAddress } from './address';

interface Asked {
  readonly asked: URLSearchParams;
}

/** It reads the address itself: `hashchange` comes late, and a render before it would undo a key. */
export function Filter({ hint }: { hint: string }): VNode {
  return (
    <input
      type="search"
      aria-label="Filter"
      placeholder={`${hint}  ( / )`}
      value={currentAddress().asked.get('q') ?? ''}
      onInput={({ currentTarget }) => location.replace(changed({ q: currentTarget.value }))}
    />
  );
}

interface ChoiceProps extends Asked {
  readonly name: string;
  readonly label: string;
  /** By value; the empty one is the default. */
  readonly options: Readonly<Record<string, string>>;
}

export function Choice({ asked, name, label, options }: ChoiceProps): VNode {
  return (
    <nav class="choice" aria-label={label}>
      {Object.entries(options).map(([value, text]) => (
        <a href={changed({ [name]: value })} aria-current={value === (asked.get(name) ?? '')}>
          {text}
        </a>
      ))}
    </nav>
  );
}

interface HeadsProps extends Asked {
  readonly usual: string;
  readonly columns: readonly (readonly [field: string, title: string, className?: string])[];
}

export function SortingHeads({ asked, usual, columns }: HeadsProps): VNode {
  const isRising = asked.get('order') === 'asc';
  return (
    <thead>
      <tr>
        {columns.map(([field, title, className]) => {
          const isSorted = field === (asked.get('sort') ?? usual);
          const order = isSorted && !isRising ? 'asc' : undefined;
          return (
            <th
              scope="col"
              class={className}
              aria-sort={isSorted ? (isRising ? 'ascending' : 'descending') : undefined}
            >
              <a href={changed({ sort: field, order })}>{title}</a>
            </th>
          );
        })}
      </tr>
    </thead>
  );
}

export function Pages({ listing: { total, page } }: { listing: Listing<unknown> }): VNode | null {
  if (total <= PAGE_SIZE) return null;
  const last = Math.min(total, page * PAGE_SIZE);
  const link = (to: number, text: string): VNode => (
    <a class="button" href={changed({ page: String(to) })} onClick={() => scrollTo(0, 0)}>
      {text}
    </a>
  );
  return (
    <nav class="pages" aria-label="Pages">
      <span class="quiet">
        {figure((page - 1) * PAGE_SIZE + 1)} to {figure(last)} of {figure(total)}
      </span>
      {page > 1 && link(page - 1, 'Previous')}
      {last < total && link(page + 1, 'Next')}
    </nav>
  );
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section class="card empty">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Status({ status, isCancelled }: RequestRow): VNode | null {
  if (isCancelled) {
    return (
      <span class="badge warn" title="The connection closed before the response was complete">
        cancelled
      </span>
    );
  }
  if (status === undefined) return null;
  return (
    <span class={`badge ${status >= 500 ? 'bad' : status >= 400 ? 'warn' : 'good'}`}>{status}</span>
  );
}

/** A figure that the log may not have. */
export function Known({
  value,
  as: show,
}: {
  value: number | null | undefined;
  as: (value: number) => string;
}): VNode {
  return typeof value === 'number' ? (
    <>{show(value)}</>
  ) : (
    <span class="quiet unknown">unknown</span>
  );
}
