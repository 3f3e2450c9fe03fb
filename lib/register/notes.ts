import { appendFileSync } from 'node:fs';

/** The variable in which `run` names the file. */
export const NOTES_FILE = 'TYPEORM_TRACING_NOTES';

/** How far a process got, from which `run` tells why nothing was traced. */
export type Note = 'started' | 'loaded' | 'unsupported' | 'failed' | 'mongodb' | 'attached';

export function note(kind: Note, detail = ''): void {
  const file = process.env[NOTES_FILE];
  try {
    if (file) appendFileSync(file, `${JSON.stringify([kind, detail])}\n`);
  } catch {
    // A process may outlive `run`, or be another user's.
  }
}
