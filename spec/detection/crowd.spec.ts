import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { isServer, newDatabase, onEachDriver } from '../support';

onEachDriver(
  (driver) => {
    it.each(['with an SDK', 'without an SDK'])(
      'keeps 1,000 requests at once apart, and none of them afterwards, %s',
      async (sdk) => {
        const { url } = isServer(driver) ? await newDatabase(driver) : { url: undefined };
        const options = JSON.stringify({ type: driver, url, poolSize: 2 });
        const args = [
          join(__dirname, 'crowd.program.js'),
          dirname(require.resolve('typeorm')),
          options,
          sdk,
        ];
        const { stdout, stderr } = await promisify(execFile)(
          process.execPath,
          ['--expose-gc', ...args],
          { maxBuffer: 2 ** 26 },
        );
        expect(stderr).toBe('');
        const { lines, requests, kept, totals } = JSON.parse(stdout);
        const statements = lines.filter(({ message }) => message === 'query');
        const of = (pattern) => statements.filter(({ alias }) => pattern.test(alias));
        const wrong = ({ alias, requestId }) => requestId !== alias.split('_')[0];

        expect(requests).toHaveLength(1800);
        expect([of(/^[ab]\d+$/).length, of(/^[ab]\d+$/).filter(wrong)]).toEqual([3600, []]);
        expect(of(/^none$/).map(({ requestId }) => requestId)).toEqual(Array(400).fill(undefined));
        // A listener can lose the context, and then has no request.
        expect(of(/_close$/)).toHaveLength(1800);
        expect(of(/_/).filter((line) => line.requestId && wrong(line))).toEqual([]);
        if (process.versions.node.startsWith('20.')) {
          expect([of(/_end$/).length, of(/_end$/).filter(wrong)]).toEqual([1600, []]);
        }

        const summaries = lines.filter(({ message }) => message === 'request summary');
        expect(summaries.map(({ requestId }) => requestId).sort()).toEqual(requests.sort());
        expect(summaries.filter(({ status }) => status === undefined)).toHaveLength(200);
        expect(totals.filter((queries) => queries >= 1)).toHaveLength(
          sdk === 'with an SDK' ? 1800 : 0,
        );
        expect(kept.messages).toBe(0);
        // The socket and the idle timer of each pooled connection have some request's context.
        expect(kept.units).toBeLessThanOrEqual(4);
      },
    );
  },
  ['sqljs', 'postgres'],
);
