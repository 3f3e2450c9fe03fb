import { DataSource } from 'typeorm';
import type { Method } from '../internals';

const prototype = DataSource.prototype as unknown as { createQueryRunner: Method<DataSource> };
const AURORA_FRAME = /Aurora(?:Mysql|Postgres)/;

let isLooking = false;

/**
 * Aurora's Data API drivers fire no query events and give the logger no runner, so nothing that they
 * pass leads to their DataSource. If one of them is logging now, this takes the place of a method of
 * `DataSource` until such a DataSource next calls it.
 */
export function findAurora(found: (dataSource: DataSource) => void): void {
  if (isLooking || !AURORA_FRAME.test(String(new Error().stack))) return;
  const original = prototype.createQueryRunner;
  let isDone = false;
  function createQueryRunner(this: DataSource, ...args: unknown[]): unknown {
    if (!isDone && this.options.type.startsWith('aurora')) {
      isDone = true;
      isLooking = false;
      // Whoever has wrapped it in the meantime still calls this one.
      if (prototype.createQueryRunner === createQueryRunner) prototype.createQueryRunner = original;
      found(this);
    }
    return original.apply(this, args);
  }
  isLooking = Reflect.set(prototype, 'createQueryRunner', createQueryRunner);
}
