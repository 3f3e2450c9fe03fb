import type { ComponentChildren, VNode } from 'preact';
import type { Finding } from '../../digest/digest';
import { briefSql, createIndexOf, detailsOf, duration, plural } from '../../digest/wording';
import { Caller } from './caller';
import { Prose } from './prose';
import { Sql } from './sql';

export function FindingCard({
  finding,
  children,
}: {
  finding: Finding;
  children?: ComponentChildren;
}): VNode {
  const { message, caller, costMs, occurrences, sql, hint, routes } = finding;
  const cost = [costMs > 0 && duration(costMs), occurrences > 1 && plural(occurrences, 'time')];
  const createIndex = createIndexOf(finding);
  return (
    <article class="card finding">
      <header>
        <h3>{message}</h3>
        <Caller caller={caller} />
        <span class="end number">{cost.filter(Boolean).join(' · ')}</span>
      </header>
      {sql !== undefined && (
        <p class="brief">
          <Sql text={briefSql(sql).slice(0, 600)} />
        </p>
      )}
      <p class="fix">
        <strong>Fix</strong> <Prose text={hint} />
      </p>
      {createIndex && (
        <p class="fix">
          <span class="quiet">createIndex</span> <code class="paste">{createIndex}</code>
        </p>
      )}
      <p class="facts">
        {[...routes, ...detailsOf(finding)].map((fact) => (
          <span class="quiet">{fact}</span>
        ))}
        {children}
      </p>
    </article>
  );
}
