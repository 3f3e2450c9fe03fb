// Runs the specs on PostgreSQL, MariaDB and MySQL: `npm run test:servers [-- JEST ARGUMENTS]`.
// A server whose URL is in POSTGRES_URL, MARIADB_URL or MYSQL_URL is used as it is; the others are
// thrown away.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { constants } = require('node:os');
const { join } = require('node:path');
const { startServer } = require('.');

const SERVERS = [
  { database: 'postgres', variable: 'POSTGRES_URL' },
  { database: 'mariadb', variable: 'MARIADB_URL' },
  { database: 'mysql', variable: 'MYSQL_URL' },
];

async function runJest(extraArguments, env) {
  const jest = spawn(process.execPath, [require.resolve('jest/bin/jest'), ...extraArguments], {
    cwd: join(__dirname, '..', '..'),
    env,
    stdio: 'inherit',
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => jest.kill(signal));
  const [code, signal] = await once(jest, 'exit');
  return code ?? 128 + constants.signals[signal];
}

async function main() {
  const env = { ...process.env };
  env.SPEC_SUITE ||= 'databases';
  env.SPEC_DATABASES ||= SERVERS.map(({ database }) => database).join(',');
  const wanted = env.SPEC_DATABASES.split(',').map((name) => name.trim());
  const missing = SERVERS.filter(
    ({ database, variable }) => wanted.includes(database) && !env[variable],
  );

  const started = [];
  try {
    const outcomes = await Promise.allSettled(
      missing.map(async ({ database, variable }) => {
        const server = await startServer(database);
        started.push(server);
        env[variable] = server.url;
      }),
    );
    const failures = outcomes.filter(({ status }) => status === 'rejected');
    for (const { reason } of failures) console.error(reason.message);
    return failures.length > 0 ? 1 : await runJest(process.argv.slice(2), env);
  } finally {
    await Promise.all(started.map((server) => server.stop()));
  }
}

main().then((code) => (process.exitCode = code));
