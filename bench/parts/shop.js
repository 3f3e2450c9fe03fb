// The sample shop's throughput over HTTP on PostgreSQL.
const { spreadOf } = require('../method/spread');
const { withSubjects } = require('../method/subject-process');
const { takeTurns } = require('../method/take-turns');
const { figure, section, table } = require('../report/markdown');
const { VARIANTS } = require('../variants');
const { runOn, withDatabase } = require('./shop-database');
const { CONNECTIONS, MIX_IN_WORDS, ShopLoad } = require('./shop-load');

const MIN_PERCENT = 90;
const REQUESTS_PER_TURN = 200;
const STEPS = [
  {
    what: 'the throughput that detecting requests costs',
    name: 'shop-two-lines',
    without: 'shop-undetected',
    maxPercent: 3,
  },
  {
    what: 'the throughput that the middleware costs on top of the two lines',
    name: 'shop-warn',
    without: 'shop-two-lines',
    maxPercent: 5,
  },
];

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

/** What one feature costs, as a share of the throughput without it. */
function stepTarget({ what, name, without, maxPercent }, variants, sets) {
  return variants.flatMap((variant) => {
    const base = variants.find((each) => each.name === without && each.dist === variant.dist);
    if (variant.name !== name || !base) return [];
    const cost = spreadOf(
      sets,
      (set) => 100 - (100 * set[base.id].wallUs) / set[variant.id].wallUs,
    );
    const target = `under ${maxPercent}%`;
    return [{ what, measured: figure(cost, 1, '%'), target, holds: cost.median < maxPercent }];
  });
}

function report(variants, { sets, version }) {
  const shareOf = ({ id }) => spreadOf(sets, (set) => (100 * set.shop.wallUs) / set[id].wallUs);
  const rows = variants.map((variant) => {
    const of = (figureOf) => spreadOf(sets, (set) => figureOf(set[variant.id], set.shop));
    return [
      variant.label,
      of(({ spans }) => spans).median.toFixed(2),
      of(({ lines }) => lines).median.toFixed(2),
      figure(
        of(({ wallUs }) => 1e6 / wallUs),
        0,
      ),
      variant.over ? figure(shareOf(variant), 1, '%') : '',
      figure(
        of(({ cpuUs }) => cpuUs),
        0,
        ' µs',
      ),
      variant.over
        ? figure(
            of((own, bare) => own.cpuUs - bare.cpuUs),
            0,
            ' µs',
          )
        : '',
      ...['allocated', 'promoted'].map(
        (key) => `${of((own) => own[key] / 1000).median.toFixed(1)} KB`,
      ),
    ];
  });
  const text = section(
    'The shop over HTTP',
    `PostgreSQL ${version}, ${CONNECTIONS} connections that each send a request as soon as the last ` +
      `is answered. ${MIX_IN_WORDS} That is ${sets[0].shop.statements.toFixed(1)} statements a request. ` +
      'Only the shop is pinned; the load comes from the same machine.',
    'Every variant has the tracer SDK sampling one trace in five, a MeterProvider and the HTTP ' +
      'instrumentation. Without the package the shop writes no log line. "Everything on" adds ' +
      '`TracingLogger` at level `info` with one custom field, `SpanSubscriber`, and ' +
      '`requestContext` with a logger: a line for each statement and two for each request, ' +
      'sampled or not, spans, callers, metrics, and the search for slow, stuck and N+1 queries. ' +
      "The context is the package's own. `parameters`, `sqlComment`, `captureBody` and " +
      '`serverTiming` stay off, as by default.',
    'By hand, the shop gets only this: for each statement one frame of stack, a span, a line ' +
      'and its measurements, and for each request two short lines.',
    table(
      [
        'variant',
        'spans',
        'lines',
        'requests a second',
        'throughput',
        'CPU per request',
        'added',
        'allocated',
        'promoted',
      ],
      rows,
    ),
  );
  const targets = variants
    .filter(({ name }) => name === 'shop-all')
    .map((variant) => ({
      what: `the shop's throughput, ${variant.label}`,
      measured: figure(shareOf(variant), 1, '%'),
      byHand: sets[0][variant.twin] && figure(shareOf({ id: variant.twin }), 1, '%'),
      target: `at least ${MIN_PERCENT}%`,
      holds: shareOf(variant).median >= MIN_PERCENT,
    }));
  return {
    text,
    targets: [...targets, ...STEPS.flatMap((step) => stepTarget(step, variants, sets))],
  };
}

module.exports = {
  variants: [
    'shop',
    'shop-undetected',
    'shop-two-lines',
    'shop-warn',
    'shop-all',
    'shop-peers',
    'shop-all-by-hand',
  ],
  measure,
  report,
};
