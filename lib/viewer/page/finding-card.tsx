import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { findingKey, type Finding } from '../../digest/digest';
import { costOf, createIndexOf, detailsOf, plural } from '../../digest/wording';
import { isWrongResult } from '../../records/finding-kinds';
import type { ShownFinding, SourceLine } from '../data';
import { hrefOf } from './address';
import { Caller } from './caller';
import { Plan } from './plan';
import { Prose } from './prose';
import { BriefSql, SqlBlock } from './sql';

export const toneOf = (kind: string): string => (isWrongResult(kind) ? 'bad' : 'warn');

export function FindingLink({ finding }: { finding: Finding }): VNode {
  const href = hrefOf('findings', { q: findingKey(finding) });
  return (
    <a class={`badge ${toneOf(finding.kind)}`} href={href} title={finding.caller}>
      {finding.message}
    </a>
  );
}

function Source({ lines }: { lines: readonly SourceLine[] }): VNode {
  return (
    <pre class="source" title="As the file is now">
      {lines.map(({ number, text, isCaller }) => (
        <code data-line={number} aria-current={isCaller}>
          {text}
        </code>
      ))}
    </pre>
  );
}

export function FindingCard({
  finding,
  children,
}: {
  finding: ShownFinding;
  children?: ComponentChildren;
}): VNode {
  const { id, kind, message, caller, occurrences, sql, hint, routes, plan, source } = finding;
  const [isOpen, setOpen] = useState(false);
  const cost = [costOf(finding), occurrences > 1 && plural(occurrences, 'time')];
  const createIndex = createIndexOf(finding);
  return (
    <article class={`card finding ${toneOf(kind)}`}>
      <header>
        <h3>{message}</h3>
        {isWrongResult(kind) && <span class="badge">wrong result</span>}
        {[caller, ...(finding.otherCallers ?? [])].map((each) => (
          <Caller caller={each} />
        ))}
        <span class="end number">{cost.filter(Boolean).join(' · ')}</span>
      </header>
      {source && <Source lines={source} />}
      {sql !== undefined && (
        <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
          <summary>
            <span class="what">
              {plan && <span class="badge">plan</span>}
              <BriefSql sql={sql} />
            </span>
          </summary>
          {isOpen && (
            <div class="beside">
              <SqlBlock sql={sql} />
              <Plan plan={plan} />
            </div>
          )}
        </details>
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
        {[...routes, ...detailsOf({ details: finding.details })].map((fact) => (
          <span class="quiet">{fact}</span>
        ))}
        {id !== undefined && (
          <span class="quiet" title="findings.ignore takes it">
            id <code class="paste">{id}</code>
          </span>
        )}
        {children}
      </p>
    </article>
  );
}
