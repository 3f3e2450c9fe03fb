// What is compared. `spans` and `lines` say who makes them: `ours`, `peer`, `hand` for the same as
// ours written out by hand, or `plain` for a span with four attributes.
// `over` names the variant whose cost is taken off, and `rival` the one that the rest is divided by.
const underSdk = { sdk: true, over: 'sdk' };
const spans = { ...underSdk, spans: 'ours', caller: true, rival: 'peer-span' };
const both = { ...spans, lines: 'ours', level: 'info', rival: 'peers' };
const quiet = { over: 'bare', spans: 'ours', lines: 'ours', level: 'warn', caller: true };
const shop = { sdk: true, metrics: true };
const ours = { spans: 'ours', lines: 'ours', caller: true };
const peers = { spans: 'peer', lines: 'peer', level: 'info', label: 'both peers' };
const tracedShop = { ...shop, ...ours, over: 'shop', rival: 'shop-peers' };
const nest = { ...shop, isNest: true };
const twoLines = { ...tracedShop, level: 'warn' };
const without = (variant, parts, label) => ({
  ...variant,
  spanOptions: { ...variant.spanOptions, ...parts },
  label,
});
const noCaller = { ...twoLines, caller: false, label: 'the two lines, `caller: false`' };
const noMetrics = without(noCaller, { metrics: false }, 'and `metrics: false`');
const noFindings = without(
  noMetrics,
  { nPlusOne: false, findings: false },
  'and `nPlusOne: false`, `findings: false`',
);

const VARIANTS = {
  sdk: { sdk: true, label: 'the bare query under the SDK' },
  floor: { ...underSdk, spans: 'plain', label: 'one hand-made span' },
  'peer-span': { ...underSdk, spans: 'peer', label: "the peer's span" },
  peers: { ...underSdk, ...peers },
  'spans-no-caller': { ...spans, caller: false, label: 'spans, `caller: false`' },
  spans: { ...spans, label: 'spans, default options' },
  'both-no-caller': { ...both, caller: false, label: 'spans and lines, `caller: false`' },
  both: { ...both, label: 'spans and lines, default options' },
  metrics: { ...both, rival: undefined, metrics: true, label: 'spans, lines and metrics' },
  unit: { ...both, rival: undefined, unit: true, label: 'spans and lines in `runWithContext`' },
  all: {
    ...both,
    rival: undefined,
    metrics: true,
    unit: true,
    label: 'spans, lines and metrics in `runWithContext`',
  },

  bare: { label: 'the bare query, no SDK' },
  'quiet-no-caller': { ...quiet, caller: false, label: 'no SDK, level `warn`, `caller: false`' },
  quiet: { ...quiet, label: 'no SDK, level `warn`' },
  'quiet-unit': { ...quiet, unit: true, label: 'no SDK, level `warn`, in `runWithContext`' },

  'builder-off': {
    ...quiet,
    findings: { reusedParameter: false, replacedWhere: false, looseOr: false, wrongIds: false },
    label: 'the findings about builders off',
  },
  'builder-on': { ...quiet, without: 'builder-off', label: 'every finding on' },

  shop: { ...shop, label: 'without the package' },
  'shop-all': { ...tracedShop, unit: true, level: 'info', label: 'everything on' },
  'shop-two-lines': { ...twoLines, label: 'the two lines at level `warn`' },
  // The warm-up starves every process, and `explain` stops for good if its first plan times out.
  'shop-explain': {
    ...twoLines,
    explain: { timeoutMs: 60_000 },
    label: 'the two lines and `explain`',
  },
  'shop-no-caller': noCaller,
  'shop-no-metrics': noMetrics,
  'shop-no-findings': noFindings,
  'shop-undetected': without(noFindings, { detectRequests: false }, 'and `detectRequests: false`'),
  'shop-warn': {
    ...tracedShop,
    unit: true,
    level: 'warn',
    label: 'the two lines and the middleware at level `warn`',
  },
  'shop-peers': { ...shop, ...peers, over: 'shop' },

  nest: { ...nest, label: 'without the package' },
  'nest-module': {
    ...nest,
    ...ours,
    over: 'nest',
    rival: 'nest-peers',
    unit: true,
    level: 'warn',
    label: 'the module at level `warn`',
  },
  'nest-peers': { ...nest, ...peers, over: 'nest' },
};

/** The variants that have a twin which gives the same output by hand. */
const WITH_TWIN = [
  'spans-no-caller',
  'spans',
  'both-no-caller',
  'both',
  'quiet-no-caller',
  'quiet',
  'shop-all',
  'shop-two-lines',
  'nest-module',
];

for (const name of WITH_TWIN) {
  const original = VARIANTS[name];
  original.twin = `${name}-by-hand`;
  VARIANTS[original.twin] = {
    ...original,
    twin: undefined,
    spans: 'hand',
    lines: original.lines && 'hand',
    label: `by hand: ${original.label}`,
  };
}

/**
 * The named variants with those they are measured against, ours once for each copy of dist/.
 * Each is an entry of `VARIANTS` with its `name`, its `dist` and an `id` that tells copies apart.
 */
function lineUp(names, dists) {
  const wanted = names.flatMap((name) => {
    const { over, rival, twin } = VARIANTS[name];
    // The other twins write out one `findOneBy`, so only that part lists them.
    return [name, over, rival, ['shop', 'nest'].includes(over) && twin];
  });
  return Object.entries(VARIANTS)
    .filter(([name]) => wanted.includes(name))
    .flatMap(([name, variant]) => {
      if (variant.spans !== 'ours') return [{ ...variant, name, id: name }];
      return dists.map((dist, index) => {
        const copy = dists.length > 1 ? ` (copy ${index + 1})` : '';
        return { ...variant, name, dist, id: name + copy, label: variant.label + copy };
      });
    });
}

module.exports = { VARIANTS, lineUp };
