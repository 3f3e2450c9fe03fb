import { createReadStream, fstatSync, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { getSystemErrorMap } from 'node:util';
import { constants, createGunzip } from 'node:zlib';
import { CommandError } from './command-error';

export const STANDARD_INPUT = '-';

type Bytes = AsyncIterable<Buffer>;

/** Just under the size from which V8 gives a string its own pages. */
const CHUNK_BYTES = 120_000;
const GZIP = '1f8b';
const BYTE_ORDER_MARKS: Partial<Record<string, string>> = { fffe: 'utf-16le', feff: 'utf-16be' };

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

/** The first two bytes in hex, and all the bytes. */
async function peek(bytes: Bytes): Promise<[string, Bytes]> {
  const chunks = bytes[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): Bytes {
    yield head;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return [head.toString('hex', 0, 2), all()];
}

async function* decode(given: Bytes): AsyncGenerator<string> {
  const [signature, bytes] = await peek(given);
  const utf16 = BYTE_ORDER_MARKS[signature];
  if (signature === GZIP) {
    // With this flush, a file that is cut short gives what it has.
    const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: CHUNK_BYTES });
    yield* decode(pipeline(Readable.from(bytes), gunzip, () => {}));
  } else if (utf16) {
    const decoder = new TextDecoder(utf16);
    for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  } else {
    // A streaming TextDecoder would take as long as parsing the JSON does.
    const decoder = new StringDecoder();
    for await (const chunk of bytes) yield decoder.write(chunk);
  }
}

/** The text of a file or of standard input, piece by piece. */
export async function* textOf(
  file: string,
  onBytes?: (count: number) => void,
): AsyncGenerator<string> {
  async function* counted(): Bytes {
    const stream: Bytes =
      file === STANDARD_INPUT
        ? process.stdin
        : createReadStream(file, { highWaterMark: CHUNK_BYTES });
    for await (const chunk of stream) {
      onBytes?.(chunk.length);
      yield chunk;
    }
  }
  try {
    yield* decode(counted());
  } catch (error) {
    throw fileError('read', file, error);
  }
}
