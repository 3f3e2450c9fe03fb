#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { diff } from './commands/diff';
import { digest } from './commands/digest';
import { run } from './commands/run';
import { CommandError } from './input/command-error';
import { plain, withoutCommands } from './output/terminal';

const USAGE = `Shows what an application asks of its database through TypeORM, and what to change.

typeorm-tracing run -- command     Traces it with no change to its code: run -- npm test
  --view                           Show it live, on a page on loopback
  --explain                        Get the plans of its queries, and name missing indexes
  --save FILE                      Keep the digest, as a baseline
  --baseline FILE                  Fail on what is new since then, as diff does
  --format NAME, --out FILE        That comparison's format, as for diff, and a file for it
  --top N                          How many to show (10)

The others read the package's JSON log lines, or a cloud's export of them, from files
or standard input.

typeorm-tracing digest [files]     Where the database's time went, and the findings
  --by query|route|caller|table    What to group by (query)
  --top N                          How many to show (10; with --json, all)
  --json                           For programs, and to save for diff

typeorm-tracing diff before after  What changed between two logs or saved digests
  --format FORMAT                  text, markdown, github (annotations) or sarif (text)
  --markdown                       The same as --format markdown
  --top N                          How many of each change to show (20)

typeorm-tracing view [files]       A page on loopback: npm start | typeorm-tracing view
  --port N                         7483, or a free one if that is in use
  --out report.html                Write one self-contained file instead, at the input's end
  --root FOLDER                    Where callers' paths start, for editor links (.)
  --keep-mb N                      How much of the latest requests to keep (128)

Exit codes: 1 if diff finds a new finding, or a route with more statements;
2 if it cannot tell, and for wrong use or unreadable input.
run has the command's own, unless that is 0.`;

/** The others start sooner without its server and its hashes. */
const view = async (args: string[]): Promise<void> => (await import('./commands/view')).view(args);

const COMMANDS = new Map(Object.entries({ run, digest, diff, view }));

async function main([name = '', ...args]: string[]): Promise<void> {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (name === 'help' || [name, ...own].some((each) => each === '--help' || each === '-h')) {
    return console.log(USAGE);
  }
  if (name === '--version') {
    const manifest = readFileSync(join(__dirname, '../../package.json'), 'utf8');
    return console.log((JSON.parse(manifest) as { version: string }).version);
  }
  const command = COMMANDS.get(name);
  if (command) return command(args);
  console.error(`${USAGE}\n`);
  throw new CommandError(name ? `There is no command "${name}".` : 'Name a command.');
}

// By default V8 lets the heap grow to four times what is in use.
setFlagsFromString('--heap-growing-percent=50');

// A reader such as `head` may leave early, and a terminal may close. A report is still written.
process.stdout
  .on('error', () => {})
  .once('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    console.error(`typeorm-tracing: Cannot write the output: ${error.message}`);
    process.exitCode = 2;
  });
process.stderr.on('error', () => {});

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(
    error instanceof CommandError
      ? withoutCommands(`typeorm-tracing: ${plain(error.message)}`)
      : error,
  );
  // Never 1, which is the verdict of `diff`.
  process.exit(2);
});
