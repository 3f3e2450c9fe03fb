const { startMariadb, startMysql } = require('./mysql');
const { startPostgres } = require('./postgres');
const { reservePort } = require('./throwaway-server');

const STARTERS = { postgres: startPostgres, mariadb: startMariadb, mysql: startMysql };

/** Starts a throwaway server for one of the specs' driver names. */
const startServer = (driver) => STARTERS[driver]();

module.exports = { reservePort, startPostgres, startServer };
