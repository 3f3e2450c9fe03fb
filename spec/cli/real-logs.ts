// Logs that a real DataSource writes through a real logger.
import { ConsoleLogger } from '@nestjs/common';
import { Writable } from 'node:stream';
import { DataSource } from 'typeorm';
import { runWithContext, TracingLogger } from 'typeorm-tracing';
import winston from 'winston';

export const toWinston =
  (format, level = 'info') =>
  (stream) =>
    winston.createLogger({ level, format, transports: new winston.transports.Stream({ stream }) });

export const toNest = (options) => (stream) => {
  for (const output of [process.stdout, process.stderr]) {
    jest.spyOn(output, 'write').mockImplementation((text) => stream.write(text));
  }
  return new ConsoleLogger(options);
};

const inRequest = (work) => runWithContext({ requestId: 'r' }, work);

/** Eight statements: one by itself, and then in `within` an N+1 of six and a failure. */
export async function logOf(
  makeLogger: (stream: Writable) => any,
  options: object = { level: 'info' },
  within = inRequest,
) {
  let text = '';
  const stream = new Writable({ write: (chunk, _, done) => ((text += chunk), done()) });
  const logger = new TracingLogger({ logger: makeLogger(stream), slowThresholdMs: 0, ...options });
  const dataSource = await new DataSource({ type: 'sqljs', logger }).initialize();
  await dataSource.query('CREATE TABLE users (id int)');
  await within(async () => {
    for (let id = 0; id < 6; id += 1)
      await dataSource.query('SELECT * FROM users WHERE id = ?', [id]);
    await dataSource.query('SELECT * FROM missing').catch(() => {});
  });
  await dataSource.destroy();
  await new Promise(setImmediate);
  jest.restoreAllMocks();
  return text;
}
