import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatDialect, mysql, postgresql, sqlite, transactsql } from 'sql-formatter';
import { figure } from '../../digest/wording';
import type { PlanStep } from '../data';

const TOKENS = /("[^"]*"|`[^`]*`|\b[A-Z]{2,}\b|\$\d+|\?)/;

/** A line does not name its database, so the first dialect that can read it will do. */
function formatted(sql: string): string {
  for (const dialect of sql.includes('`') ? [mysql, sqlite] : [postgresql, sqlite, transactsql]) {
    try {
      return formatDialect(sql, { dialect, paramTypes: { positional: true, numbered: ['$'] } });
    } catch {
      continue;
    }
  }
  return sql;
}

export function Sql({ text }: { text: string }): VNode {
  const classOf = (token: string): string | undefined =>
    /^[A-Z]/.test(token) ? 'keyword' : /^[$?]/.test(token) ? 'placeholder' : undefined;
  return (
    <code>
      {text
        .split(TOKENS)
        .map((part, index) =>
          index % 2 && classOf(part) ? <span class={classOf(part)}>{part}</span> : part,
        )}
    </code>
  );
}

export function SqlBlock({ sql }: { sql: string }): VNode {
  const text = useMemo(() => formatted(sql), [sql]);
  const [label, setLabel] = useState('Copy');
  const copy = (): void =>
    void navigator.clipboard.writeText(text).then(
      () => setLabel('Copied'),
      () => setLabel('Not allowed'),
    );
  return (
    <div class="sql-block">
      {navigator.clipboard && (
        <button type="button" onClick={copy} onBlur={() => setLabel('Copy')} aria-live="polite">
          {label}
        </button>
      )}
      <pre tabIndex={0}>
        <Sql text={text} />
      </pre>
    </div>
  );
}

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

export function Plan({ plan }: { plan: PlanStep | undefined }): VNode | null {
  if (plan === undefined) return null;
  return (
    <div class="plan">
      <h3>Plan</h3>
      <ul>
        <Step {...plan} />
      </ul>
    </div>
  );
}
