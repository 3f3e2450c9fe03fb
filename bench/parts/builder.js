// What the findings about a query builder's steps cost a builder that has no mistake.
const { spreadOf } = require('../method/spread');
const { figure } = require('../report/markdown');
const { queryPart } = require('./queries');

/** In percent of TypeORM's own time to build the query and run it. */
const MAX_PERCENT = 5;

const part = queryPart({
  workload: 'builder',
  title: 'A query builder with five conditions',
  requestsPerTurn: 64,
  warmUpTurns: 150,
  rounds: 130,
});

function report(variants, sets) {
  const targets = variants.flatMap((on) => {
    const off = variants.find(({ name, dist }) => name === on.without && dist === on.dist);
    if (!off) return [];
    const percent = (set) => (100 * (set[on.id].cpuUs - set[off.id].cpuUs)) / set.bare.cpuUs;
    const spread = spreadOf(sets, percent);
    return {
      what: `a builder with five conditions, ${on.label}: CPU against off`,
      measured: figure(spread, 1, '%'),
      target: `at most ${MAX_PERCENT}% of the bare query more`,
      holds: spread.median <= MAX_PERCENT,
    };
  });
  return { text: part.report(variants, sets).text, targets };
}

module.exports = { variants: ['builder-off', 'builder-on'], measure: part.measure, report };
