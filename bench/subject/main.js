// The process of one variant. It does what method/subject-process.js asks.
const { Session } = require('node:inspector/promises');
const { setImmediate: nextLoop } = require('node:timers/promises');
const { redirectTypeorm } = require('../method/typeorm-release');
const { garbageSinceLastTurn } = require('./garbage');
const { Telemetry } = require('./telemetry');

const SAMPLING_INTERVAL_US = 1000;

let telemetry;
let work;
let inspector;
let cpuBefore = 0;

/** Since the last turn ended, so that what the collector's threads do between turns counts too. */
function cpuSinceLastTurn() {
  const { user, system } = process.cpuUsage();
  const spent = user + system - cpuBefore;
  cpuBefore = user + system;
  return spent;
}

const commands = {
  async start(setup) {
    redirectTypeorm();
    // The instrumentations have to be in place before TypeORM and Express are loaded.
    telemetry = new Telemetry(setup);
    work = await require(setup.workload === 'shop' ? './shop' : './queries').start(
      setup,
      telemetry,
    );
    return work.address;
  },

  /** Unlike `turn`, it counts no garbage: V8's profiler takes memory for each collection. */
  async run(size) {
    const count = await work.turn(size);
    await telemetry.flush();
    await nextLoop();
    return count;
  },

  async turn(size) {
    const count = await commands.run(size);
    const cpuUs = cpuSinceLastTurn();
    const garbage = garbageSinceLastTurn();
    // Counting the garbage is no part of the next turn.
    cpuSinceLastTurn();
    return { count, cpuUs, ...garbage };
  },

  verify: () => work.verify(),

  keep: () => telemetry.tally.keep(),

  shapes: () => telemetry.shapes(),

  async memoryMb() {
    gc();
    await nextLoop();
    gc();
    const { heapUsed, external, rss } = process.memoryUsage();
    return { heap: (heapUsed + external) / 1e6, resident: rss / 1e6 };
  },

  async startProfile() {
    inspector = new Session();
    inspector.connect();
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.setSamplingInterval', { interval: SAMPLING_INTERVAL_US });
    await inspector.post('Profiler.start');
    cpuSinceLastTurn();
  },

  stopProfile: async () => (await inspector.post('Profiler.stop')).profile,
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ command, argument }) => {
  try {
    process.send({ answer: await commands[command](argument) });
  } catch (error) {
    process.send({ error: error.name === 'WrongOutput' ? error.message : error.stack });
  }
});
