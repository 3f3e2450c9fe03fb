import { shorten, type Line } from './log-lines';
import { paint } from './paint';

const WIDTH = 92;
const LABEL_WIDTH = 7;

/** The figures of a finding, each with the words that follow it. */
const COSTS = {
  count: 'calls',
  queries: 'statements',
  rows: 'rows',
  entities: 'built',
  dbTimeMs: 'ms in the database',
  idleMs: 'ms idle, with locks held',
  waitMs: 'ms waiting for a connection',
};

function wrap(text: string): string[] {
  return text.match(new RegExp(`\\S.{0,${WIDTH - 1}}(?=\\s|$)`, 'g')) ?? [];
}

function costOf(line: Line): string {
  return Object.entries(COSTS)
    .filter(([field]) => typeof line[field] === 'number')
    .map(([field, words]) => {
      const figure = Number(line[field]).toLocaleString('en', { maximumFractionDigits: 1 });
      return `${figure} ${field === 'entities' ? `${line.entity} ` : ''}${words}`;
    })
    .join(', ');
}

/** A finding's line for a person: what, where, what it cost, and the fix. */
export function readableFinding(line: Line): string[] {
  const parts = {
    what: [paint('bold', line.message), paint('cyan', shorten(String(line.sql)))],
    where: [String(line.caller)],
    cost: [costOf(line)],
    fix: wrap(String(line.hint)).map((text) => paint('yellow', text)),
  };
  return Object.entries(parts).flatMap(([label, rows]) =>
    rows.map((row, at) => paint('dim', (at === 0 ? label : '').padEnd(LABEL_WIDTH)) + row),
  );
}
