// Runs the sample's specs of its routes on PostgreSQL, since some of its mistakes need a pool.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { startPostgres } = require('../spec/servers');

async function passes(spec) {
  const server = await startPostgres();
  try {
    const jest = spawn(process.execPath, [require.resolve('jest/bin/jest'), spec], {
      env: { ...process.env, SHOP_SPEC_DATABASE_URL: server.url },
      stdio: 'inherit',
    });
    const [code] = await once(jest, 'exit');
    return code === 0;
  } finally {
    await server.stop();
  }
}

Promise.all(['sample-app/spec/shop', 'sample-app/spec/mistakes'].map(passes)).then((results) => {
  if (results.includes(false)) process.exitCode = 1;
});
