// A hint is pasted, so its code has to come out of each format as it went in.
import fc from 'fast-check';
import { join } from 'node:path';
import { readableLine } from '../../lib/outputs/logs/readable-line';
import { codeOf } from '../hints/follow';
import { dataOf, digestOf, run, scratch } from './command';
import { finding, statement } from './lines';

const files = scratch();
afterAll(files.remove);

const textOf = (...units: string[]) =>
  fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 60, size: 'max' });
const prose = textOf('Load ', 'the ', 'rows', ', ', '. ', '(', '@Index ', '<b>', '# ', '* ');
const code = textOf('find({ ', ' })', "'a  b'", '"größe"', '\\', ' < ', '|', '_x_', 'y'.repeat(40));
const hint = fc
  .array(fc.tuple(prose, code), { minLength: 1, maxLength: 4 })
  .map((parts) => parts.map(([words, each]) => `${words}\`${each}\``).join(''));

const HINTS = [
  ...fc.sample(hint, { seed: 21, numRuns: 15 }),
  `Use \`select([${"'a.column', ".repeat(600)}])\`.`,
];
const CREATE_INDEX = `CREATE INDEX \`IDX_1\` ON \`two  spaces\` (${'`column`, '.repeat(120)}\`last\`)`;

// The costliest first, so that each format keeps this order.
const LOG = HINTS.map((text, index) =>
  finding('unboundedRead', 'unbounded read', {
    hint: text,
    caller: `src/${index}.ts:1`,
    dbTimeMs: 100 - index,
  }),
);
const INDEX_LOG = [
  finding('missingIndex', 'missing index', { hint: 'Run createIndex.', createIndex: CREATE_INDEX }),
];
const BEFORE = files.save([statement('SELECT 1', 1)]);

const withoutSpaces = (text: string) => text.replace(/\s/g, '');
/** As CommonMark reads them. */
const spansOf = (markdown: string) =>
  [...markdown.matchAll(/(?<!`)(`+)(?!`) ?(.*?) ?(?<!`)\1(?!`)/g)].map(([, , text]) => text);

describe.each([
  ['digest', ['digest', '--top', '20']],
  ['diff', ['diff', BEFORE, '-']],
])("%s's text", (_, args) => {
  it('has each hint whole, and breaks lines only outside its code', () => {
    const { stdout } = run(args, LOG, { COLUMNS: '60' });
    const fixes = stdout.match(/(?<=Fix:).*(?:\n {4}.*)*/g);
    expect(fixes.map(codeOf)).toEqual(HINTS.map(codeOf));
    expect(fixes.map(withoutSpaces)).toEqual(HINTS.map(withoutSpaces));
    expect(stdout.split('\n').filter((line) => line.length > 60 && !/`/.test(line))).toEqual([]);
  });

  it('keeps code that has backticks of its own on one line', () => {
    const piece = `\`\` ALTER TABLE \`posts\` MODIFY \`title\` ${'long '.repeat(30)}NULL \`\``;
    expect(run(args, [finding('a', 'b', { hint: `Run ${piece}` })]).stdout).toContain(piece);
  });

  it('has createIndex whole', () => {
    expect(run(args, INDEX_LOG).stdout).toContain(`\n    createIndex: ${CREATE_INDEX}\n`);
  });

  it("keeps code's line breaks, and no other control", () => {
    const log = [finding('a', 'b', { hint: 'Use `one(); // first\ntwo(\x1b[2J);`' })];
    expect(run(args, log).stdout).toContain('`one(); // first\n    two(\\u001b[2J);`');
  });
});

describe('--markdown', () => {
  const markdownOf = (log) => run(['diff', BEFORE, '-', '--markdown'], log).stdout;

  it('has each hint and createIndex whole', () => {
    const lines = markdownOf([...LOG, ...INDEX_LOG]).match(/(?<=- (?:Fix|createIndex): ).*/g);
    expect(lines.flatMap(spansOf)).toEqual([...HINTS, 'Run createIndex.', CREATE_INDEX]);
  });

  it('puts a hint of several lines in a block that it cannot close', () => {
    expect(markdownOf([finding('a', 'b', { hint: 'one(); // first\n```\n@two' })])).toContain(
      ['- Fix: ', '``````', 'one(); // first', '```', '@two', '``````\n'].join('\n    '),
    );
  });
});

it('has each hint whole in JSON and in a report', () => {
  const report = join(files.folder, 'report.html');
  run(['view', '--out', report], LOG);
  for (const { findings } of [digestOf(LOG), dataOf(report).digests.query])
    expect(findings.map((each) => each.hint)).toEqual(HINTS);
});

it("has each hint and createIndex whole below a logger's readable line", () => {
  for (const text of HINTS) {
    const fields = { finding: 'missingIndex', hint: text, createIndex: CREATE_INDEX, rows: 5 };
    const line = { level: 'warn', message: 'missing index', time: '', fields };
    expect(readableLine(line, false).split('\n')).toEqual([
      ' warn  missing index finding=missingIndex rows=5',
      `    hint: ${text}`,
      `    createIndex: ${CREATE_INDEX}`,
    ]);
  }
});
