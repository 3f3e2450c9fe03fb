import { readFileSync } from 'node:fs';
import type { Note } from '../../../register/notes';

type Notes = ReadonlyMap<Note, string>;

export function readNotes(file: string): Notes {
  const lines = readFileSync(file, 'utf8').split('\n').filter(Boolean);
  return new Map(lines.map((line) => JSON.parse(line) as [Note, string]));
}

/** Why a DataSource was passed over, if one was. */
export function whyNotAll(notes: Notes): string | undefined {
  if (notes.has('failed'))
    return `The package could not be loaded (${notes.get('failed')}). Install it in the application, with its peer dependency: \`npm install --save-dev typeorm-tracing @opentelemetry/api\`.`;
  if (notes.has('unsupported'))
    return `The application uses TypeORM ${notes.get('unsupported')}. Update it to 0.3.18 or later.`;
  if (notes.has('mongodb'))
    return 'A DataSource is for MongoDB, which is not supported: TypeORM has no hook that shows its statements.';
  return undefined;
}

/** Why the command's processes left no statement in the log, and what to do. */
export function whyNothing(notes: Notes): string {
  const obstacle = whyNotAll(notes);
  if (obstacle) return obstacle;
  if (notes.has('attached'))
    return 'A DataSource began to initialise, but sent no statement. Check that it can connect, and that the command gets as far as a query. If the application has its own, older typeorm-tracing, update that.';
  if (notes.has('loaded'))
    return 'TypeORM was loaded, but no DataSource was initialised. Tests with mocked repositories send no SQL: run those that use a database, or the server.';
  if (notes.has('started'))
    return "No process was seen to load TypeORM. If it is part of a bundle, leave it out as an external, or put `import 'typeorm-tracing/register'` at the top of the entry file. If a script or a task runner sets NODE_OPTIONS or drops variables, put `typeorm-tracing run --` inside it, just before the program. For tests, you can add `setupFiles: ['typeorm-tracing/register']` to the configuration of Jest or Vitest.";
  return 'The command started no Node.js process that kept NODE_OPTIONS. Put `typeorm-tracing run --` just before the program: inside the container, or after whatever sets that variable.';
}
