import { DecodeStream } from 'encoding-sniffer';
import { createReadStream, fstatSync, statSync } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { constants, createGunzip } from 'node:zlib';
import { CommandError } from './command-error';

export const STANDARD_INPUT = '-';

/** Just under the size from which V8 gives a string its own pages. */
const CHUNK_BYTES = 120_000;
/** With this flush, a file that is cut short gives what it has. */
const GUNZIP = { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: CHUNK_BYTES };
/** Only a byte order mark overrules UTF-8. The decoder holds text back until it has `maxBytes`. */
const ENCODING = { transportLayerEncodingLabel: 'utf-8', maxBytes: 3 };

export const nameOf = (file: string): string => (file === STANDARD_INPUT ? 'standard input' : file);

/** Whether it is standard input, and a program writes to it. */
export const isPipe = (file: string): boolean => file === STANDARD_INPUT && !fstatSync(0).isFile();

/** The error for a file that the system or zlib refused. */
export function fileError(action: string, file: string, error: unknown): CommandError {
  const { errno, syscall, message } = error as NodeJS.ErrnoException;
  const reason = (syscall && getSystemErrorMap().get(errno ?? 0)?.[1]) ?? message;
  return new CommandError(`Cannot ${action} ${nameOf(file)}: ${reason}.`);
}

/** 0 for a pipe. */
export function sizeOf(file: string): number {
  try {
    return file === STANDARD_INPUT ? 0 : statSync(file).size;
  } catch (error) {
    throw fileError('read', file, error);
  }
}

/** No text begins with gzip's first byte, which is a control character. */
async function isGzip(bytes: Readable): Promise<boolean> {
  for await (const chunk of bytes.iterator({ destroyOnReturn: false })) {
    bytes.unshift(chunk);
    return (chunk as Buffer)[0] === 0x1f;
  }
  return false;
}

/** The text of a file or of standard input, piece by piece. */
export async function* textOf(
  file: string,
  onBytes?: (count: number) => void,
): AsyncGenerator<string> {
  try {
    const bytes: Readable =
      file === STANDARD_INPUT
        ? process.stdin
        : createReadStream(file, { highWaterMark: CHUNK_BYTES });
    const unzip = (await isGzip(bytes)) ? [createGunzip(GUNZIP)] : [];
    const text = new DecodeStream(ENCODING);
    // An error in any of them is thrown by `text`.
    pipeline([bytes, ...unzip, text], () => {});
    bytes.on('data', (chunk: Buffer) => onBytes?.(chunk.length));
    yield* text;
  } catch (error) {
    throw fileError('read', file, error);
  }
}
