// promtool tests the alerts on made-up series, and would pass a misspelt metric or label.
// This holds each alert against the series that Prometheus got from the shop.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { FINDING_MESSAGES, isWrongResult } = require('../dist/records/finding-kinds');
const { eventually } = require('./backends-servers');

const RULES = join(__dirname, '../docs/prometheus-rules.yml');
const PAGE = join(__dirname, '../docs/production.md');

const SELECTOR = /\{__name__[^}]*\}/g;
const MATCHER = /(\w+)(?:=~|!~|!=|=)"[^"]*"/g;
const OTHER_KINDS = /typeorm_finding_kind!~"([^"]*)"/g;
const GROUPING = /\bby \(([^)]*)\)/g;
const IN_ANNOTATION = /\$labels\.(\w+)/g;
/** A word that is no function, and not the unit of a number. */
const BARE_WORD = /\b[a-z_]\w*\b(?!\()/gi;
const KEYWORDS = ['sum', 'max', 'and', 'or', 'unless', 'offset'];

const firstGroups = (text, pattern) => [...text.matchAll(pattern)].map(([, group]) => group);

async function checkSelector(prometheus, alert, selector, sharedLabels) {
  const series = (await prometheus.query(selector)).map(({ labels }) => labels);
  assert.ok(series.length > 0, `${alert}: Prometheus has no ${selector}`);
  for (const label of [...firstGroups(selector, MATCHER), ...sharedLabels]) {
    const isThere = series.every((labels) => label in labels);
    assert.ok(isThere, `${alert}: ${selector} has no label ${label}`);
  }
}

async function checkAlert(prometheus, { name, query, annotations }) {
  const words = query.replace(SELECTOR, '').replace(GROUPING, '').match(BARE_WORD) ?? [];
  const unread = words.filter((word) => !KEYWORDS.includes(word));
  assert.deepEqual(unread, [], `${name}: ${unread} would go unchecked. Write {__name__="..."}`);

  const aboutSpeed = Object.keys(FINDING_MESSAGES).filter((kind) => !isWrongResult(kind));
  for (const kinds of firstGroups(query, OTHER_KINDS))
    assert.deepEqual(
      kinds.split('|'),
      aboutSpeed,
      `${name} has to leave out the kinds about speed`,
    );

  const selectors = new Set(query.match(SELECTOR));
  const labels = [
    ...firstGroups(query, GROUPING).flatMap((list) => list.split(', ')),
    ...firstGroups(Object.values(annotations).join(), IN_ANNOTATION),
  ];
  for (const selector of selectors) {
    await eventually(() => checkSelector(prometheus, name, selector, labels));
  }
  // Real series can clash where made-up ones do not, and then this is answered with an error.
  await prometheus.query(query);
  console.log(`ok  Prometheus holds each metric and label of ${name}`);
}

async function checkAlerts(prometheus) {
  const alerts = await prometheus.rules();
  assert.ok(alerts.length > 0, 'Prometheus has loaded no rules');
  assert.deepEqual(
    firstGroups(readFileSync(PAGE, 'utf8'), /^\| `([A-Z]\w+)` /gm),
    alerts.map(({ name }) => name),
    'The table in production.md has to list the alerts of prometheus-rules.yml',
  );
  for (const alert of alerts) await checkAlert(prometheus, alert);
}

module.exports = { checkAlerts, RULES };
