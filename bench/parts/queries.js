// The CPU time that each variant adds to one call on in-memory SQLite.
const { spreadOf } = require('../method/spread');
const { takeTurns } = require('../method/take-turns');
const { figure, section, table } = require('../report/markdown');
const { VARIANTS: ALL_VARIANTS } = require('../variants');

/** One fewer than makes an N+1. */
const CALLS_PER_REQUEST = 4;

const WITH_PEERS = [
  'sdk',
  'floor',
  'peer-span',
  'peers',
  'spans-no-caller',
  'spans',
  'both-no-caller',
  'both',
];
const WITHOUT_SDK = ['bare', 'quiet-no-caller', 'quiet'];

/** With an SDK, the most that a variant may add to `findOneBy`, in times what its twin adds. */
const MAX_TIMES_BY_HAND = 1.3;
/** Without one, the most that it may add beyond its twin, in percent of the bare query. */
const MAX_PERCENT_ABOVE = 15;
const WITH_TWIN = [...WITH_PEERS, ...WITHOUT_SDK].filter((name) => ALL_VARIANTS[name].twin);
const TWINS = WITH_TWIN.map((name) => ALL_VARIANTS[name].twin);

const VARIANTS = [
  ...[...WITH_PEERS, 'metrics', 'unit', 'all', ...WITHOUT_SDK, 'quiet-unit'],
  ...TWINS,
];

const twinOf = ({ twin }, variants) => variants.find(({ name }) => name === twin);

/** A twin that gave less, or more, would say nothing about the least that a variant could cost. */
function checkTwins(variants, set) {
  for (const variant of variants) {
    const twin = twinOf(variant, variants);
    if (twin === undefined || set[twin.id].names === set[variant.id].names) continue;
    throw new Error(
      `${variant.id} gives ${set[variant.id].names}, and its twin ${set[twin.id].names}`,
    );
  }
}

const added = (set, { id, over }) => set[id].cpuUs - set[over].cpuUs;
const addedPerSpan = (set, variant) => added(set, variant) / set[variant.id].spans;

/** A variant's cost against its rival's, or without an SDK against the bare query. */
function comparisonOf(variant, variants, sets, cost) {
  if (variant.over === 'bare') {
    const spread = spreadOf(sets, (set) => (100 * added(set, variant)) / set.bare.cpuUs);
    return { spread, digits: 1, unit: '%' };
  }
  const rival = variants.find(({ name }) => name === variant.rival);
  if (!rival) return undefined;
  const spread = spreadOf(sets, (set) => cost(set, variant) / cost(set, rival));
  return { spread, digits: 2, unit: ' times' };
}

/** A variant's cost against that of the same output by hand. */
function targetOf(variant, twin, sets) {
  const what = `\`findOneBy\`, ${variant.label}: CPU against by hand`;
  if (!variant.sdk) {
    const above = (set) => (100 * (added(set, variant) - added(set, twin))) / set.bare.cpuUs;
    const spread = spreadOf(sets, above);
    const target = `at most ${MAX_PERCENT_ABOVE}% of the bare query more`;
    return {
      what,
      measured: figure(spread, 0, '%'),
      target,
      holds: spread.median <= MAX_PERCENT_ABOVE,
    };
  }
  const spread = spreadOf(sets, (set) => added(set, variant) / added(set, twin));
  return {
    what,
    measured: figure(spread, 2, ' times'),
    target: `at most ${MAX_TIMES_BY_HAND} times`,
    // A twin that seems to cost less than nothing shows only that the run was too noisy.
    holds: spread.median <= MAX_TIMES_BY_HAND && spread.low > 0,
  };
}

function report({ title, isPerSpan }, variants, sets) {
  const targets = [];
  const rows = variants.map((variant) => {
    const micros = (cost) =>
      figure(
        spreadOf(sets, (set) => cost(set, variant)),
        1,
        ' µs',
      );
    const { spans, lines } = sets[0][variant.id];
    const compare = (cost) => comparisonOf(variant, variants, sets, cost);
    const shown = (result) => (result ? figure(result.spread, result.digits, result.unit) : '');
    const comparison = compare(added);
    const twin = twinOf(variant, variants);
    if (twin) targets.push(targetOf(variant, twin, sets));
    const perSpan = spans > 0 ? [micros(addedPerSpan), shown(compare(addedPerSpan))] : ['', ''];
    return [
      variant.label,
      `${+spans.toFixed(2)}`,
      `${+lines.toFixed(2)}`,
      micros((set) => set[variant.id].cpuUs),
      variant.over ? micros(added) : '',
      shown(comparison),
      `${spreadOf(sets, (set) => set[variant.id].allocated / 1000).median.toFixed(1)} KB`,
      ...(isPerSpan ? perSpan : []),
    ];
  });
  const head = [
    'variant',
    'spans',
    'lines',
    'CPU per call',
    'added',
    'against peer or bare',
    'allocated',
  ];
  const text = section(
    title,
    `In-memory better-sqlite3, ${CALLS_PER_REQUEST} calls to a request, which under the SDK has a ` +
      'parent span. Metrics are off (there is no MeterProvider, as the peer has no metrics) ' +
      'except in a row that names them. The rows without an SDK have both the logger and the ' +
      'subscriber attached.',
    table(isPerSpan ? [...head, 'added per span', 'against peer, per span'] : head, rows),
  );
  return { text, targets };
}

function queryPart(part) {
  const { workload, defaults, requestsPerTurn, warmUpTurns, rounds } = part;
  return {
    variants: workload === 'find' ? VARIANTS : [...WITH_PEERS, 'all', ...WITHOUT_SDK],
    defaults,
    async measure(variants, options) {
      const setups = variants.map((each) => ({
        ...each,
        workload,
        callsPerRequest: CALLS_PER_REQUEST,
      }));
      const turn = (subject) => subject.ask('turn', requestsPerTurn);
      const sets = await takeTurns(setups, { turn, warmUpTurns, rounds }, options);
      checkTwins(variants, sets[0]);
      return sets;
    },
    report: (variants, sets) => report(part, variants, sets),
  };
}

const find = queryPart({
  workload: 'find',
  title: '`findOneBy` with varying ids',
  defaults: [...WITH_TWIN, ...TWINS],
  requestsPerTurn: 64,
  // The compiler is at work for the first 40,000 calls or so.
  warmUpTurns: 200,
  rounds: 130,
});

const join = queryPart({
  workload: 'join',
  title: 'A joined read: one user with three orders',
  defaults: ['spans', 'both'],
  requestsPerTurn: 64,
  warmUpTurns: 40,
  rounds: 30,
});

const save = queryPart({
  workload: 'save',
  title: '`save` of one new entity',
  defaults: ['spans', 'both'],
  isPerSpan: true,
  requestsPerTurn: 48,
  warmUpTurns: 40,
  rounds: 30,
});

module.exports = { CALLS_PER_REQUEST, find, join, queryPart, save };
