// Servers that cannot run here: TypeORM's real drivers and errors, with stand-ins for the clients.
import { DataSource, QueryFailedError } from 'typeorm';
import { instrument, SpanSubscriber, TracingLogger } from 'typeorm-tracing';
import { errorType, statusCode } from '../../lib/privacy/errors/error-code';
import { Privacy } from '../../lib/privacy/privacy';
import { closeLater, errorOf, lineCollector, span, useSdk } from '../support';
import { exported } from './exported';
import { SECRET } from './failures';

useSdk();

async function open(options: object) {
  const { lines, write } = lineCollector();
  const logger = new TracingLogger({ logger: write });
  const dataSource = new DataSource({ ...options, logger, subscribers: [SpanSubscriber] } as any);
  instrument(dataSource);
  await closeLater(dataSource).initialize();
  return { dataSource, logger, lines };
}

const refusing = (message: string, fields: object) => () =>
  Promise.reject(Object.assign(new Error(message), fields));

it.each(['aurora-postgres', 'aurora-mysql'])('withholds the bare errors of %s', async (type) => {
  const fields = { name: 'BadRequestException', $metadata: { httpStatusCode: 400 } };
  class Client {
    query = refusing(`ERROR: ${SECRET} may not order; SQLState: P0001`, fields);
    commitTransaction = refusing(`ERROR: ${SECRET} has too many; SQLState: P0001`, fields);
    async startTransaction() {}
    async rollbackTransaction() {}
  }
  const driver = Object.assign(Client, { pg: Client });
  const { dataSource, logger, lines } = await open({ type, driver, database: 'shop' });

  for (const failing of [
    () => dataSource.query('UPDATE orders SET total = total'),
    () => dataSource.transaction(async () => {}),
  ]) {
    const error = await errorOf(failing());
    logger.error('not saved', { error, why: error.message });
    expect(error.message).toContain(SECRET);
    expect(lines.at(-1).error.type).toBe('BadRequestException');
  }

  expect(span('UPDATE orders').status.message).toContain('(message withheld)');
  expect(await exported(lines)).not.toContain(SECRET);
});

it("records Spanner's code, and withholds its words for a statement and a commit", async () => {
  const refuse = (details: string) =>
    refusing(`6 ALREADY_EXISTS: ${details}`, { code: 6, details });
  const transaction = {
    begin() {},
    rollback() {},
    end() {},
    run: refuse(`Row [${SECRET}] in table users already exists`),
    commit: refuse(`Unique index violation at index key [${SECRET}]`),
  };
  const database = {
    createSession: () => [{ transaction: () => transaction, delete() {} }],
    close() {},
  };
  class Spanner {
    instance = () => ({ database: () => database });
  }
  const { dataSource, logger, lines } = await open({ type: 'spanner', driver: { Spanner } });

  await errorOf(dataSource.query('INSERT INTO users (id) VALUES (@param0)', [SECRET]));
  const error = await errorOf(dataSource.transaction(async () => {}));
  logger.error('not saved', { ...error });

  const message = '6 ALREADY_EXISTS (message withheld)';
  expect(lines[0].error).toEqual({ type: 'QueryFailedError', code: '6', message });
  expect(span('INSERT users').attributes['db.response.status_code']).toBe('6');
  expect(span('transaction').status.message).toBe(message);
  expect(await exported(lines)).not.toContain(SECRET);
});

it("records SAP HANA's numeric code, but takes no other error's number for a database's", () => {
  const refusal = Object.assign(new Error(`unique constraint violated: value='${SECRET}'`), {
    code: 301,
    sqlState: '23000',
  });
  for (const error of [refusal, new QueryFailedError('INSERT INTO t VALUES (?)', [], refusal)]) {
    expect([statusCode(error), errorType(error)]).toEqual(['301', '301']);
    expect(new Privacy().error(error).message).toBe('301 (message withheld)');
  }
  expect(statusCode(Object.assign(new Error('5 NOT_FOUND: no cart'), { code: 5 }))).toBeUndefined();
});

it("records sqlite3's prefix as the code, and not in the message", () => {
  const message = 'SQLITE_ERROR: no such table: carts';
  const error = Object.assign(new Error(message), { code: 'SQLITE_ERROR', errno: 1 });
  expect(new Privacy().error(new QueryFailedError('DELETE FROM carts', [], error))).toMatchObject({
    code: 'SQLITE_ERROR',
    message: 'no such table: carts',
  });
});

it("hides a value with 'all' where only the `mysql` package's prefix names a hidden column", () => {
  const fields = { code: 'ER_BAD_PASSWORD', errno: 1105, sqlState: 'HY000' };
  const error = Object.assign(new Error(`ER_BAD_PASSWORD: Cannot use '${SECRET}'`), fields);
  const failed = new QueryFailedError('CALL sign_in()', [], error);
  expect(new Privacy({ parameters: 'all' }).error(failed).message).toBe("Cannot use '?'");
});

it.each([
  ['ER_DUP_ENTRY', 1062, "Duplicate entry '%' for key 'uq'"],
  ['UNKNOWN_CODE_PLEASE_REPORT', 3854, "Cannot convert string '%' from binary"],
])("reads a message after the `mysql` package's prefix %s", (code, errno, form) => {
  const sqlMessage = form.replace('%', SECRET);
  const fields = { code, errno, sqlMessage, sqlState: 'HY000' };
  const error = Object.assign(new Error(`${code}: ${sqlMessage}`), fields);
  expect(new Privacy().error(new QueryFailedError('DO ?', [SECRET], error))).toMatchObject({
    code: String(errno),
    message: form.replace('%', '?'),
  });
});
