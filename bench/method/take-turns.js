const { profileTurns } = require('./profile');
const { withSubjects } = require('./subject-process');

const SETTLING_ROUNDS = 2;
const NOTHING = { cpuUs: 0, wallUs: 0, allocated: 0, promoted: 0, count: 0 };

/**
 * The order of one round. It starts one place further each round and runs backwards every other
 * time through, so that no variant keeps its place or the one it follows.
 */
function orderOf(subjects, round) {
  const start = round % subjects.length;
  const order = [...subjects.slice(start), ...subjects.slice(0, start)];
  return Math.floor(round / subjects.length) % 2 === 0 ? order : order.reverse();
}

async function play(subjects, rounds, turn) {
  const totals = new Map(subjects.map((subject) => [subject, { ...NOTHING }]));
  for (let round = 0; round < rounds; round += 1) {
    for (const subject of orderOf(subjects, round)) {
      const startedAt = performance.now();
      const spent = await turn(subject);
      const total = totals.get(subject);
      total.wallUs += (performance.now() - startedAt) * 1000;
      for (const key in spent) total[key] += spent[key];
    }
  }
  return totals;
}

async function measureSet(subjects, { turn, sample, warmUpTurns, rounds }, options) {
  // Nothing is timed yet, so the warm-up may use every core.
  await Promise.all(
    subjects.map((subject) => play([subject], options.smoke ? 0 : warmUpTurns, turn)),
  );
  for (const subject of subjects) subject.pin();
  await play(subjects, options.smoke ? 0 : SETTLING_ROUNDS, turn);

  const measure = () => play(subjects, options.rounds ?? (options.smoke ? 1 : rounds), turn);
  const totals = await (options.profile ? profileTurns(subjects[0], measure) : measure());

  const results = {};
  // Sums and not the median turn, which would leave out the rarer garbage collections.
  for (const [subject, { count, ...sums }] of totals) {
    const made = await subject.ask('verify');
    const each = Object.entries(sums).map(([key, sum]) => [key, sum / count]);
    results[subject.setup.id] = {
      ...Object.fromEntries(each),
      ...made,
      ...(await sample?.(subject)),
    };
  }
  return results;
}

/**
 * Measures the setups side by side, in `options.sets` sets of fresh processes.
 *
 * @param schedule `turn(subject)` resolves to `{ cpuUs, allocated, promoted, count }`; `warmUpTurns` and `rounds` count turns.
 *   What `sample(subject)` resolves to, after the turns, is added to the results.
 * @returns For each set, by id: those and `wallUs` for one of the things counted, and what was made.
 */
async function takeTurns(setups, schedule, options) {
  const sets = [];
  for (let set = 0; set < options.sets; set += 1) {
    const ordered = orderOf(setups, set).map((setup) => ({ ...setup, otlp: options.otlp }));
    sets.push(await withSubjects(ordered, (subjects) => measureSet(subjects, schedule, options)));
  }
  return sets;
}

module.exports = { takeTurns };
