// From a running application to the built command: the digest says what `onFinding` saw.
import fc from 'fast-check';
import { connect } from 'node:net';
import { runWithContext, TracingLogger } from 'typeorm-tracing';
import { FINDING_MESSAGES, isWrongResult } from '../../lib/records/finding-kinds';
import { dataOf, digestOf, run, scratch } from '../cli/command';
import { listen } from '../http/app';
import {
  driversWithQueryEvents,
  entities,
  isServer,
  lineCollector,
  onEachDriver,
  openShop,
  range,
  until,
} from '../support';
import { ALONE, ANYWHERE, ON_SERVER, ON_SQLITE, Page, prepare } from './mistakes';

const express = require('express');

const DRIVERS = ['better-sqlite3', 'postgres'];

const files = scratch();
afterAll(files.remove);

const sum = (items, of) => items.reduce((total, item) => total + of(item), 0);
const costOf = ({ dbTimeMs, idleMs, waitMs }: any) => dbTimeMs ?? idleMs ?? waitMs;

async function openStore(driver) {
  const shop = await openShop(driver, {
    logger: false,
    subscriber: false,
    dataSource: {
      entities: [...entities, Page],
      synchronize: true,
      poolSize: 2,
      invalidWhereValuesBehavior: { undefined: 'ignore' },
    },
  });
  await prepare(shop);
  return shop;
}

/** Gives the DataSource a new logger, with the default options but for its level. */
async function watch({ dataSource }, level) {
  const { lines, write } = lineCollector();
  const seen = [];
  const findings = { onFinding: (finding) => seen.push(finding) };
  dataSource.setOptions({ logger: new TracingLogger({ logger: write, level, findings }) });
  await dataSource.query('SELECT 1');
  return { lines, seen };
}

function expectFindings({ findings }, seen) {
  const ids = [...new Set(seen.map(({ findingId }) => findingId))];
  const expected = ids.map((id) => {
    const all = seen.filter(({ findingId }) => findingId === id);
    return { id, kind: all[0].kind, occurrences: all.length, costMs: sum(all, costOf) };
  });
  const byId = (list) => list.toSorted((a, b) => a.id.localeCompare(b.id));
  expect(byId(findings)).toMatchObject(
    byId(expected).map((each) => ({ ...each, costMs: expect.closeTo(each.costMs, 1) })),
  );
  // Wrong results first, and then the costliest.
  const ranks = findings.map(({ kind, costMs }) => [Number(isWrongResult(kind)), costMs]);
  expect(ranks).toEqual(ranks.toSorted((a, b) => b[0] - a[0] || b[1] - a[1]));
}

/** What `diff` and the viewer make of the findings in a log. */
function expectShown(written) {
  // Code in spec/ is test code to the command.
  const lines = JSON.parse(JSON.stringify(written).replaceAll('spec/findings/', 'src/'));
  const { findings } = digestOf(lines);
  const without = (isDropped) => lines.filter(({ finding }) => !finding || !isDropped(finding));
  const diff = (before) => run(['diff', '--top', '99', files.save(before), '-'], lines);
  const { status, stdout } = diff(without(() => true));
  expect(status).toBe(1);
  for (const { kind, message } of findings)
    if (isWrongResult(kind)) expect(stdout).toContain(message);
  // A wait depends on the machine's speed.
  expect(diff(without((kind) => kind === 'lockWait')).status).toBe(0);

  const report = `${files.save(lines)}.html`;
  expect(run(['view', '--out', report], lines).status).toBe(0);
  expect(dataOf(report).digests.query.findings).toMatchObject(
    findings.map(({ id, kind, caller, hint }) => ({ id, kind, caller, hint })),
  );
}

onEachDriver((driver) => {
  it.each(['info', 'warn'])('counts and ranks each kind of mistake at %s', async (level) => {
    const shop = await openStore(driver);
    const { lines, seen } = await watch(shop, level);
    const mistakes = { ...ANYWHERE, ...ALONE, ...(isServer(driver) ? ON_SERVER : ON_SQLITE) };
    const handle = ({ params }, response) => mistakes[params.kind](shop).then(() => response.end());
    const { call } = await listen(express().get('/a/:kind', handle).get('/b/:kind', handle));
    for (const kind of Object.keys(mistakes)) {
      for (const route of kind === 'lockWait' ? 'ab' : 'abaa')
        expect((await call(`/${route}/${kind}`)).status).toBe(200);
    }
    await shop.dataSource.destroy();

    const digest = digestOf(lines);
    expectFindings(digest, seen);
    if (level === 'info') expectShown(lines);
    const impossible = isServer(driver)
      ? ['sharedTransaction']
      : ['escapedTransaction', 'lockWait', 'idleTransaction', 'poolExhausted'];
    // That one needs the `explain` option.
    const kinds = Object.keys(FINDING_MESSAGES).filter(
      (kind) => kind !== 'missingIndex' && !impossible.includes(kind),
    );
    const found = digest.findings.map(({ kind }) => kind);
    expect(kinds.filter((kind) => !found.includes(kind))).toEqual([]);
    for (const kind of Object.keys(ANYWHERE)) {
      expect(digest.findings.filter((each) => each.kind === kind)).toMatchObject([
        { occurrences: 4, routes: ['GET /a/:kind', 'GET /b/:kind'] },
      ]);
    }
  });
}, DRIVERS);

const REQUEST = fc.record({
  route: fc.constantFrom('a', 'b', 'c'),
  id: fc.constantFrom('one', 'two'),
  steps: fc.array(fc.constantFrom(...Object.keys(ANYWHERE)), { minLength: 1, maxLength: 4 }),
  /** The step before which the client hangs up or the response is sent, if there is such a step. */
  endsAt: fc.nat(6),
  hangsUp: fc.boolean(),
  isNested: fc.boolean(),
  /** How many turns of the event loop pass before each step. */
  pace: fc.nat(3),
});

onEachDriver(
  (driver) => {
    it('does so for requests that overlap, are cancelled and repeat their ids, in any order', async () => {
      const shop = await openStore(driver);
      let plan, sockets, done, queries;
      // TypeORM's own events are a count that does not come from the package.
      shop.dataSource.subscribers.push({ beforeQuery: () => void queries++ });

      async function handle({ params: { at } }, response) {
        const { steps, endsAt, hangsUp, isNested, pace } = plan[at];
        const closed = new Promise((resolve) => response.once('close', resolve));
        for (const [index, kind] of steps.entries()) {
          if (index === endsAt) await (hangsUp ? sockets[at].destroy() : response.end(), closed);
          for (let turn = 0; turn < pace; turn += 1) await new Promise(setImmediate);
          const step = () => ANYWHERE[kind](shop);
          await (isNested ? runWithContext({ index }, step) : step());
        }
        response.end();
        await closed;
        done += 1;
      }
      const app = express();
      for (const route of 'abc') app.get(`/${route}/:at`, handle);
      const { port } = await listen(app);

      const requests = fc.array(REQUEST, { minLength: 4, maxLength: 12 });
      const levels = fc.constantFrom('info', 'warn');
      const property = fc.asyncProperty(requests, levels, fc.gen(), async (given, level, gen) => {
        const { lines, seen } = await watch(shop, level);
        [plan, done, queries, lines.length] = [given, 0, 0, 0];
        sockets = given.map(({ route, id }, at) => {
          const socket = connect(port, '127.0.0.1').resume();
          socket.write(`GET /${route}/${at} HTTP/1.1\r\nHost: shop\r\nx-request-id: ${id}\r\n\r\n`);
          return socket;
        });
        await until(() => done === given.length);
        for (const socket of sockets) socket.destroy();
        const ran = queries;
        // A logger that is replaced writes what it has held back.
        await watch(shop, 'silent');
        if (lines.length === 0) return expect(seen).toEqual([]);

        const digest = digestOf(lines);
        expectFindings(digest, seen);
        const order = gen(fc.shuffledSubarray, range(lines.length), { minLength: lines.length });
        const shuffled = digestOf(order.map((at) => lines[at]));
        expectFindings(shuffled, seen);
        if (level === 'warn') return;
        for (const { statements, routes } of [digest, shuffled]) {
          expect([statements, sum(routes, (each) => each.statements)]).toEqual([ran, ran]);
          expect(
            routes.flatMap(({ key, requests }) => range(requests).map(() => key)).sort(),
          ).toEqual(given.map(({ route }) => `GET /${route}/:at`).sort());
        }
        expect(shuffled.routes).toEqual(digest.routes);
      });
      await fc.assert(property, {
        seed: 23,
        numRuns: Number(process.env.SPEC_DIGEST_RUNS ?? 6),
        endOnFailure: true,
      });
    });
  },
  DRIVERS.filter((name) => driversWithQueryEvents.includes(name as any)),
);
