// Whether memory stays bounded when no statement is like another.
const { withSubjects } = require('../method/subject-process');
const { section, table } = require('../report/markdown');
const { CALLS_PER_REQUEST } = require('./queries');

const MAX_GROWTH_MB = 10;
const GROWTH = 10;

async function memoryOf(subject, first) {
  const memoryAfter = async (statements) => {
    await subject.ask('run', statements / CALLS_PER_REQUEST);
    return subject.ask('memoryMb');
  };
  const early = await memoryAfter(first);
  const late = await memoryAfter(first * (GROWTH - 1));
  await subject.ask('verify');
  return { label: subject.setup.label, first, early, late };
}

function measure(variants, { smoke, long, otlp }) {
  const first = smoke ? 100 : long ? 1_000_000 : 100_000;
  const setups = variants
    .filter(({ dist }) => dist)
    .map((each) => ({ ...each, workload: 'distinct', callsPerRequest: CALLS_PER_REQUEST, otlp }));
  return withSubjects(setups, (subjects) =>
    Promise.all(subjects.map((subject) => memoryOf(subject, first))),
  );
}

function report(_variants, heaps) {
  const mb = (value) => `${value.toFixed(1)} MB`;
  const both = ({ heap, resident }) => `${mb(heap)} / ${mb(resident)}`;
  const [few, many] = [1, GROWTH].map((times) => (heaps[0].first * times).toLocaleString('en'));
  const text = section(
    'Memory',
    'The heap and external memory of one process after a full collection, then its resident memory. ' +
      'Every finding is on. Nine statements in ten have a column, table or alias name that no other has.',
    table(
      ['variant', `after ${few} statements`, `after ${many}`],
      heaps.map(({ label, early, late }) => [label, both(early), both(late)]),
    ),
  );
  const targets = heaps.map(({ label, early, late }) => ({
    what: `heap growth from ${few} to ${many} statements: ${label}`,
    measured: mb(late.heap - early.heap),
    target: `at most ${MAX_GROWTH_MB} MB`,
    holds: late.heap - early.heap <= MAX_GROWTH_MB,
  }));
  return { text, targets };
}

module.exports = { variants: ['all'], measure, report };
