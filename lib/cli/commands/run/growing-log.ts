import { fstatSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import type { LogReader } from '../../../digest/reading/log-reader';
import { fileError } from '../../input/source';

/** Makes the file if need be, and gives a function that reads what has been added to it since. */
export function growingLog(file: string): (reader: LogReader) => void {
  let descriptor: number;
  try {
    descriptor = openSync(file, 'a+', 0o600);
  } catch (error) {
    throw fileError('write', file, error);
  }
  let position = fstatSync(descriptor).size;
  const buffer = Buffer.alloc(1 << 16);
  const decoder = new StringDecoder();
  return (reader) => {
    // A process that the command has left behind may write for ever.
    for (const end = fstatSync(descriptor).size; position < end;) {
      const length = readSync(descriptor, buffer, 0, buffer.length, position);
      if (length === 0) return;
      position += length;
      reader.write(decoder.write(buffer.subarray(0, length)));
    }
  };
}
