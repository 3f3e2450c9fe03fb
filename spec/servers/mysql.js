const { realpathSync } = require('node:fs');
const { basename, join } = require('node:path');
const { createConnection } = require('mysql2/promise');
const { findProgram } = require('./programs');
const { startThrowawayServer } = require('./throwaway-server');

/** On Debian these are on PATH only for root. */
const SYSTEM_FOLDERS = ['/usr/sbin', '/usr/local/sbin'];
const DATABASE = 'tracing';

async function ping(url) {
  const connection = await createConnection(url);
  await connection.end();
}

/**
 * What MySQL and MariaDB have in common. `prepare(workspace, storage)` makes the data folder and
 * resolves to the server's program and the options that only it takes.
 */
function startMysqlFamily(name, prepare) {
  async function install(workspace, { host, port, user, password }) {
    // Commits still reach the operating system, so they survive restart().
    const storage = [
      '--no-defaults',
      `--datadir=${join(workspace.folder, 'data')}`,
      `--tmpdir=${workspace.folder}`,
      '--innodb-flush-log-at-trx-commit=2',
      '--innodb-doublewrite=0',
    ];
    const [program, ownOptions] = await prepare(workspace, storage);
    const setup = [
      `CREATE DATABASE IF NOT EXISTS ${DATABASE};`,
      `CREATE USER IF NOT EXISTS '${user}'@'${host}' IDENTIFIED BY '${password}';`,
      `GRANT ALL ON *.* TO '${user}'@'${host}' WITH GRANT OPTION;`,
    ];
    const options = [
      `--bind-address=${host}`,
      `--port=${port}`,
      '--socket=server.sock',
      `--init-file=${workspace.write('setup.sql', `${setup.join('\n')}\n`)}`,
      '--skip-name-resolve',
      '--max-connections=300',
      '--max-allowed-packet=64M',
      '--character-set-server=utf8mb4',
    ];
    return [program, [...storage, ...ownOptions, ...options]];
  }

  return startThrowawayServer({
    name,
    scheme: 'mysql',
    database: DATABASE,
    account: 'mysql',
    killSignal: 'KILL',
    install,
    ping,
  });
}

/** Starts a throwaway MariaDB server. Resolves to `{ url, restart(), stop() }`. */
async function startMariadb() {
  const advice =
    'Install the MariaDB server (on Debian or Ubuntu: apt-get install mariadb-server) and put its ' +
    'programs on PATH, or set MARIADB_URL to a server whose user may create databases.';
  const mariadbd = findProgram('mariadbd', SYSTEM_FOLDERS, advice);
  const installDb = findProgram('mariadb-install-db', SYSTEM_FOLDERS, advice);

  return startMysqlFamily('MariaDB', async (workspace, storage) => {
    const own = ['--innodb-log-file-size=16M', '--debug-no-sync'];
    await workspace.run(installDb, [...storage, ...own, '--skip-test-db', '--skip-name-resolve']);
    return [mariadbd, own];
  });
}

/** Starts a throwaway MySQL 8 server. Resolves to `{ url, restart(), stop() }`. */
async function startMysql() {
  const advice =
    'Install MySQL 8 (micromamba create --prefix DIR --channel conda-forge mysql-server=8) and put ' +
    'DIR/bin on PATH, or set MYSQL_URL to a server whose user may create databases.';
  // MariaDB installs a link named mysqld.
  const isMysql = (path) => basename(realpathSync(path)) !== 'mariadbd';
  const mysqld = findProgram('mysqld', SYSTEM_FOLDERS, advice, isMysql);

  return startMysqlFamily('MySQL', async (workspace, storage) => {
    // Every spec creates and drops a database, which is quick only without files and flushes.
    const own = [
      '--innodb-file-per-table=0',
      '--innodb-flush-method=nosync',
      '--innodb-log-writer-threads=0',
      '--innodb-redo-log-capacity=32M',
      '--skip-log-bin',
      '--performance-schema=0',
    ];
    await workspace.run(mysqld, [...storage, ...own, '--initialize-insecure']);
    // The `mysql` package cannot log in with the default, caching_sha2_password.
    const login = [
      '--loose-mysql-native-password=ON',
      '--authentication-policy=mysql_native_password',
    ];
    return [mysqld, [...own, ...login, '--mysqlx=0']];
  });
}

module.exports = { startMariadb, startMysql };
