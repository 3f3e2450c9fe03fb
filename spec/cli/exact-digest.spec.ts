import fc from 'fast-check';
import { Digester } from '../../lib/digest/digester';
import { jsonLines } from './lines';
import { linesOf } from './real-app';

const REQUESTS = fc.array(
  fc.record({
    path: fc.constantFrom('/a', '/b', '/c'),
    id: fc.constantFrom('x', 'y'),
    steps: fc.array(fc.constantFrom('read', 'loop', 'cutJoin', 'respond', 'hangUp', 'pause'), {
      minLength: 1,
      maxLength: 5,
    }),
  }),
  { minLength: 4, maxLength: 12 },
);
const STATEMENTS = { read: 1, loop: 6, cutJoin: 1 };

function digestsOf(lines) {
  const digester = new Digester(['route', 'query', 'caller', 'table']);
  digester.reader.write(jsonLines(lines));
  digester.reader.endFile();
  return digester.digests();
}

function serve(requests, options) {
  const serveOne = (app, { path, id, steps }) =>
    app.get(
      path,
      async (own) => {
        const all = {
          ...app,
          ...own,
          loop: () => app.loop(6),
          pause: () => new Promise(setImmediate),
        };
        for (const step of steps) await all[step]();
      },
      { headers: { 'x-request-id': id } },
    );
  return linesOf((app) => Promise.all(requests.map((each) => serveOne(app, each))), options);
}

const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);

function routesOf(requests) {
  return ['/a', '/b', '/c'].flatMap((path) => {
    const counts = requests
      .filter((request) => request.path === path)
      .map(({ steps }) => sum(steps.map((step) => STATEMENTS[step] ?? 0)))
      .filter((count) => count > 0);
    const figures = { statements: sum(counts), maxStatements: Math.max(...counts) };
    return counts.length > 0 ? [{ key: `GET ${path}`, requests: counts.length, ...figures }] : [];
  });
}

it.each([
  [{ level: 'info' }],
  [{ level: 'warn' }],
  [{ level: 'warn', queryTotals: true }],
  [{ level: 'info', queryTotals: { everyMs: 5 } }],
])('adds up what happened, in any order of lines, with %j', async (options) => {
  const property = fc.asyncProperty(REQUESTS, fc.integer(), async (requests, seed) => {
    const seen = [];
    const findings = { onFinding: (finding) => seen.push(finding) };
    const lines = await serve(requests, { ...options, findings });
    const digests = digestsOf(lines);
    const [digest] = digests;

    expect(sum(digest.findings.map(({ occurrences }) => occurrences))).toBe(seen.length);
    for (const { kind, occurrences, costMs } of digest.findings) {
      const costs = seen.filter((each) => each.kind === kind).map(({ dbTimeMs }) => dbTimeMs);
      expect([occurrences, costMs]).toEqual([costs.length, expect.closeTo(sum(costs), 2)]);
    }
    if (options.level === 'info' || options.queryTotals) {
      const routes = routesOf(requests);
      const sorted = (list) => list.toSorted((a, b) => a.key.localeCompare(b.key));
      expect(sorted(digest.routes)).toMatchObject(routes);
      expect(sorted(digest.groups.filter(({ key }) => key !== '(none)'))).toMatchObject(
        routes.map(({ key, statements }) => ({ key, count: statements })),
      );
    }
    const shuffles = fc.shuffledSubarray(lines, { minLength: lines.length });
    for (const order of [lines.toReversed(), ...fc.sample(shuffles, { seed, numRuns: 3 })])
      expect(JSON.stringify(digestsOf(order), null, 1)).toBe(JSON.stringify(digests, null, 1));
  });
  const numRuns = Number(process.env.SPEC_DIGEST_RUNS ?? 6);
  await fc.assert(property, { seed: 23, numRuns, endOnFailure: true });
});
