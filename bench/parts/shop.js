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
const LIMITS = { 'shop-two-lines': 0.95, 'shop-all': 0.85, 'nest-module': 0.92 };
/** Where the same output by hand misses that too, the least share of that floor's throughput. */
const OF_FLOOR = 0.95;

/** A twin that gave less, or more, would be no floor. */
function checkTwins(variants, [set]) {
  for (const { id, twin } of variants.filter((variant) => set[variant.twin])) {
    const [own, others] = [set[id].shapes, set[twin].shapes];
    if (own.join() === others.join()) continue;
    const only = (these, those) => these.filter((each) => !those.includes(each)).join('\n');
    throw new Error(
      `${id} gives ${own.length} things and its twin ${others.length}.\n` +
        `Only it:\n${only(own, others)}\nOnly its twin:\n${only(others, own)}`,
    );
  }
}

function measure(variants, options) {
  const loads = new WeakMap();
  async function turn(subject) {
    if (!loads.has(subject)) loads.set(subject, new ShopLoad(subject.address));
    await loads.get(subject).send(REQUESTS_PER_TURN);
    return subject.ask('turn', REQUESTS_PER_TURN);
  }

  async function sample(subject) {
    if (!subject.setup.twin && subject.setup.spans !== 'hand') return undefined;
    await subject.ask('keep');
    await loads.get(subject).sendSampled();
    return { shapes: await subject.ask('shapes') };
  }

  return withDatabase(async (url) => {
    const inShop = (variant) => ({ ...variant, workload: 'shop', url });
    const seeder = inShop({ ...VARIANTS.shop, id: 'seeding', seeds: true });
    await withSubjects([seeder], () => runOn(url, 'ANALYZE'));
    const [{ server_version: version }] = await runOn(url, 'SHOW server_version');
    const sets = await takeTurns(
      variants.map(inShop),
      { turn, sample, warmUpTurns: 40, rounds: 20 },
      options,
    );
    checkTwins(variants, sets);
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
      ...[variant.over, variant.rival, variant.twin].map((other) =>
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
    'A row "by hand" is the floor: the same calls of the SDK and the logger with nothing worked ' +
      'out, one AsyncLocalStorage, and one stack for each call.',
    ...about,
    table(
      [
        'variant',
        'spans',
        'lines',
        'requests a second',
        'kept',
        "of the peers'",
        "of the floor's",
        'CPU',
        'allocated',
        'promoted',
      ],
      rows,
    ),
  );
  const targets = variants
    .filter(({ name }) => name in LIMITS)
    .map((variant) => {
      const { name, label, rival, twin } = variant;
      const [ofPeers, ofFloor] = [against(variant, rival), against(variant, twin)];
      const floor = against({ id: twin }, rival);
      const isBeyond = floor.median < LIMITS[name];
      return {
        what: `${title}, ${label}: throughput against the peers', and the floor's`,
        measured: `${figure(ofPeers, 2)}, and ${figure(ofFloor, 2)}`,
        target: isBeyond
          ? `${LIMITS[name]} is beyond the floor, ${figure(floor, 2)}: at least ${OF_FLOOR} of that`
          : `at least ${LIMITS[name]}; the floor is ${figure(floor, 2)}`,
        holds: ofPeers.median >= LIMITS[name] || (isBeyond && ofFloor.median >= OF_FLOOR),
      };
    });
  return { text, targets };
}

const shopPart = (part) => ({
  ...part,
  measure,
  report: (variants, results) => report(part, variants, results),
});

const USUAL = ['shop', 'shop-two-lines', 'shop-all', 'shop-explain', 'shop-peers'];

/** The two lines, each with one more part turned off. */
const PARED_DOWN = ['shop-no-caller', 'shop-no-metrics', 'shop-no-findings', 'shop-undetected'];

const shop = shopPart({
  title: 'The shop on Express',
  about: [
    '"Everything on" is `TracingLogger` at level `info` with one custom field, `SpanSubscriber`, and ' +
      '`requestContext` with a logger: a line for each statement and two for each request, ' +
      'sampled or not. Ours have request detection, callers, metrics and all findings, unless a row turns them off.',
  ],
  variants: [...USUAL, ...PARED_DOWN, 'shop-warn'],
  defaults: USUAL,
});

const nestjs = shopPart({
  title: 'The shop on NestJS',
  about: [],
  variants: ['nest', 'nest-module', 'nest-peers'],
});

module.exports = { nestjs, shop };
