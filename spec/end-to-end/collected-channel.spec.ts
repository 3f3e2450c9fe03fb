import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const PROGRAM = `
const { DataSource } = require('typeorm');
const { currentContext, instrument } = require('typeorm-tracing');
const { setTimeout: sleep } = require('node:timers/promises');
const open = () => instrument(new DataSource({ type: 'sqljs' }));

open()();
sleep(10).then(async () => {
  gc();
  const http = require('node:http');
  await sleep(50);
  const undo = open();
  const server = http.createServer((_, response) => response.end(currentContext()?.get('requestId')));
  server.listen(0, '127.0.0.1', async () => {
    const url = 'http://127.0.0.1:' + server.address().port;
    console.log(await (await fetch(url, { headers: { 'x-request-id': 'r1' } })).text());
    server.close(undo);
  });
});
`;

it('detects requests after a pause in which Node could have collected its channel', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', '-e', PROGRAM]);
  expect(stdout).toBe('r1\n');
});
