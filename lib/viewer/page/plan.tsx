import type { VNode } from 'preact';
import { createIndexOf, figure } from '../../digest/wording';
import { findingKey, type Finding } from '../../digest/digest';
import type { PlanStep } from '../data';
import { hrefOf } from './address';

function Step({ step, table, index, rows, columns, children }: PlanStep): VNode {
  const facts = [
    index && `index ${index}`,
    columns && `on ${columns}`,
    rows !== undefined && `${figure(rows)} rows`,
  ];
  return (
    <li>
      <strong>{step}</strong> <code>{table}</code>{' '}
      <span class="quiet">{facts.filter(Boolean).join(' · ')}</span>
      {children.length > 0 && (
        <ul>
          {children.map((child) => (
            <Step {...child} />
          ))}
        </ul>
      )}
    </li>
  );
}

/** @param findings Those of its query. An index that one names is what the plan lacks. */
export function Plan({
  plan,
  findings = [],
}: {
  plan?: PlanStep | undefined;
  findings?: readonly Finding[];
}): VNode | null {
  if (plan === undefined) return null;
  return (
    <div class="plan">
      <h3>Plan</h3>
      <ul>
        <Step {...plan} />
      </ul>
      {findings.filter(createIndexOf).map((finding) => (
        <p>
          <a class="badge warn" href={hrefOf('findings', { q: findingKey(finding) })}>
            {finding.message}
          </a>{' '}
          <code class="paste">{createIndexOf(finding)}</code>
        </p>
      ))}
    </div>
  );
}
