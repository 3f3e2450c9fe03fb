import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CommandError } from '../input/command-error';
import { fileError } from '../input/source';

/** How the reports of every release begin. */
const REPORT = /^<!doctype html>.*<title>typeorm-tracing<\/title>/s;
const HEAD_BYTES = 1024;

function isReport(file: string): boolean {
  const head = Buffer.alloc(HEAD_BYTES);
  const descriptor = fs.openSync(file, 'r');
  try {
    return REPORT.test(head.toString('latin1', 0, fs.readSync(descriptor, head)));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Unlike `realpath`, it also follows a link to a file that is yet to be made. */
function behindLinks(file: string): string {
  if (!fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) return file;
  return behindLinks(resolve(fs.realpathSync(dirname(file)), fs.readlinkSync(file)));
}

/** The file that `--out` names. It takes the place of nothing but an earlier report. */
export class ReportFile {
  readonly #name: string;

  /** Tries the place out, so that a refusal comes before the input is used up. */
  constructor(name: string) {
    if (/(?:^|[\\/])$/.test(name)) throw new CommandError("--out takes a file's name.");
    this.#name = name;
    this.#withDraft('', () => {});
  }

  /** Whole or not at all: a full disk leaves the earlier report as it was. */
  write(html: string): void {
    this.#withDraft(html, fs.renameSync);
  }

  #withDraft(text: string, use: (draft: string, target: string) => void): void {
    const name = this.#name;
    try {
      const earlier = fs.statSync(name, { throwIfNoEntry: false });
      if (earlier && !(earlier.isFile() && isReport(name))) {
        throw new CommandError(
          `--out would overwrite ${name}, which is not an earlier report. Name a new file.`,
        );
      }
      if (earlier) fs.accessSync(name, fs.constants.W_OK);
      const target = behindLinks(name);
      const draft = join(dirname(target), `.typeorm-tracing-${randomUUID()}`);
      try {
        // A report holds SQL, so one that was made private stays so.
        fs.writeFileSync(draft, text, { flag: 'wx', mode: earlier?.mode ?? 0o666 });
        use(draft, target);
      } finally {
        fs.rmSync(draft, { force: true });
      }
    } catch (error) {
      throw error instanceof CommandError ? error : fileError('write', name, error);
    }
  }
}
