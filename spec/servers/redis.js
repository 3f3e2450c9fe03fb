const { once } = require('node:events');
const { connect } = require('node:net');
const { findProgram } = require('./programs');
const { startThrowawayServer } = require('./throwaway-server');

const ADVICE = 'Install the Redis server (on Debian or Ubuntu: apt-get install redis-server).';

async function ping(url) {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname);
  await once(socket, 'connect');
  socket.destroy();
}

/** Starts a throwaway Redis server. Resolves to `{ url, restart(), stop() }`. */
async function startRedis() {
  const program = findProgram('redis-server', [], ADVICE);
  return startThrowawayServer({
    name: 'Redis',
    scheme: 'redis',
    database: '0',
    account: 'redis',
    killSignal: 'KILL',
    install: async (_, { host, port, user, password }) => [
      program,
      [
        ...['--bind', host, '--port', String(port), '--save', ''],
        ...['--user', 'default', 'off'],
        ...['--user', user, 'on', `>${password}`, '~*', '&*', '+@all'],
      ],
    ],
    ping,
  });
}

module.exports = { startRedis };
