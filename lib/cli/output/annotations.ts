import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Finding } from '../../digest/digest';
import { exactLines } from '../../runtime/terminal-text';
import { pathWithin, placeOf, type Place } from '../input/source-code';
import type { DiffReport } from './diff-report';

/** A change that a code review should show. */
export interface Annotation {
  readonly level: 'error' | 'warning';
  readonly title: string;
  readonly text: string;
  readonly place: Place | undefined;
  readonly finding: Finding | undefined;
}

function repositoryOf(folder: string): string {
  if (existsSync(join(folder, '.git'))) return folder;
  if (dirname(folder) !== folder) return repositoryOf(dirname(folder));
  return process.env.GITHUB_WORKSPACE || process.cwd();
}

/** A caller's path starts at the application's folder, and an annotation's at the repository's. */
export function placeInRepository(caller: string | undefined): Place | undefined {
  const place = placeOf(caller);
  const file = place && pathWithin(repositoryOf(process.cwd()), resolve(place.file));
  return file ? { file, line: place.line } : undefined;
}

/** What fails the comparison is an error, and any other new finding a warning. */
export function annotationsOf({ sections }: DiffReport): Annotation[] {
  return sections
    .filter(({ fails, isNew }) => fails || isNew)
    .flatMap(({ heading, fails, changes }) =>
      changes.map(({ title, facts, sql, hint, createIndex, finding }) => ({
        level: fails ? 'error' : 'warning',
        title: finding?.message ?? heading,
        text: [`${title}: ${facts}`, sql, hint && `Fix: ${hint}`, createIndex]
          .flatMap((text) => (text ? exactLines(text) : []))
          .join('\n'),
        place: placeInRepository(finding?.caller),
        finding,
      })),
    );
}
