// The sample shop's throughput over HTTP on PostgreSQL.
const { spreadOf } = require('../method/spread');
const { withSubjects } = require('../method/subject-process');
const { takeTurns } = require('../method/take-turns');
const { figure, section, table } = require('../report/markdown');
const { VARIANTS } = require('../variants');
const { runOn, withDatabase } = require('./shop-database');
const { CONNECTIONS, MIX_IN_WORDS, ShopLoad } = require('./shop-load');

const REQUESTS_PER_TURN = 200;
/** The least that a variant's throughput may be, as a share of the peers'. */
const LIMITS = { 'shop-two-lines': 0.97, 'shop-all': 0.9, 'nest-module': 0.95 };

function measure(variants, options) {
  const loads = new WeakMap();
  async function turn(subject) {
    if (!loads.has(subject)) loads.set(subject, new ShopLoad(subject.address));
    await loads.get(subject).send(REQUESTS_PER_TURN);
    return subject.ask('turn', REQUESTS_PER_TURN);
  }

  return withDatabase(async (url) => {
    const inShop = (variant) => ({ ...variant, workload: 'shop', url });
    const seeder = inShop({ ...VARIANTS.shop, id: 'seeding', seeds: true });
    await withSubjects([seeder], () => runOn(url, 'ANALYZE'));
    const [{ server_version: version }] = await runOn(url, 'SHOW server_version');
    const sets = await takeTurns(
      variants.map(inShop),
      { turn, warmUpTurns: 40, rounds: 20 },
      options,
    );
    return { sets, version: version.split(' ')[0] };
  });
}

function report({ title, about }, variants, { sets, version }) {
  const against = ({ id }, other) => spreadOf(sets, (set) => set[other].wallUs / set[id].wallUs);
  const rows = variants.map((variant) => {
    const of = (figureOf) => spreadOf(sets, (set) => figureOf(set[variant.id]));
    return [
      variant.label,
      of(({ spans }) => spans).median.toFixed(2),
      of(({ lines }) => lines).median.toFixed(2),
      of(({ wallUs }) => 1e6 / wallUs).median.toFixed(0),
      ...[variant.over, variant.rival].map((other) =>
        sets[0][other] ? figure(against(variant, other), 2) : '',
      ),
      `${of(({ cpuUs }) => cpuUs).median.toFixed(0)} µs`,
      ...['allocated', 'promoted'].map(
        (key) => `${of((own) => own[key] / 1000).median.toFixed(1)} KB`,
      ),
    ];
  });
  const { statements } = sets[0][variants[0].id];
  const text = section(
    title,
    `PostgreSQL ${version}, ${CONNECTIONS} connections that each send a request as soon as the last ` +
      `is answered. ${MIX_IN_WORDS} That is ${statements.toFixed(1)} statements a request. ` +
      'Only the shop is pinned; the load comes from the same machine. Every variant has the tracer ' +
      'SDK sampling one trace in five, a MeterProvider and the HTTP instrumentation.',
    ...about,
    table(
      [
        'variant',
        'spans',
        'lines',
        'requests a second',
        'kept',
        "of the peers'",
        'CPU',
        'allocated',
        'promoted',
      ],
      rows,
    ),
  );
  const targets = variants
    .filter(({ name }) => name in LIMITS)
    .map((variant) => ({
      what: `${title}, ${variant.label}: throughput against the peers'`,
      measured: figure(against(variant, variant.rival), 2),
      target: `at least ${LIMITS[variant.name]}`,
      holds: against(variant, variant.rival).median >= LIMITS[variant.name],
    }));
  return { text, targets };
}

const shopPart = (part) => ({
  ...part,
  measure,
  report: (variants, results) => report(part, variants, results),
});

const USUAL = ['shop', 'shop-two-lines', 'shop-all', 'shop-peers'];

/** The two lines, each with one more part turned off. */
const PARED_DOWN = ['shop-no-caller', 'shop-no-metrics', 'shop-no-findings', 'shop-undetected'];

const shop = shopPart({
  title: 'The shop on Express',
  about: [
    '"Everything on" is `TracingLogger` at level `info` with one custom field, `SpanSubscriber`, and ' +
      '`requestContext` with a logger: a line for each statement and two for each request, ' +
      'sampled or not. Ours have request detection, callers, metrics and all findings, unless a row turns them off.',
  ],
  variants: [...USUAL, ...PARED_DOWN, 'shop-warn', 'shop-all-by-hand'],
  defaults: USUAL,
});

const nestjs = shopPart({
  title: 'The shop on NestJS',
  about: [],
  variants: ['nest', 'nest-module', 'nest-peers'],
});

module.exports = { nestjs, shop };
