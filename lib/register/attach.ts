import type { DataSource } from 'typeorm';
import { readMapsWith } from '../caller/frames';
import { stopCarrying } from '../context/ambient';
import { setRunningTest } from '../context/scope';
import { NO_VALUES, Unit } from '../context/unit';
import { Attachment } from '../setup/attachment';
import { SpanSubscriber } from '../span-subscriber';
import { note } from './notes';
import { sourceMapOf } from './source-maps';
import { runningTest, type Test } from './tests';

const units = new WeakMap<Test, Unit>();

function unitOfTest(): Unit | undefined {
  const test = runningTest();
  if (test === undefined || units.has(test)) return test && units.get(test);
  const unit = new Unit(NO_VALUES);
  unit.describe(undefined, `test: ${test.name}`);
  units.set(test, unit);
  test.onEnd = () => unit.end();
  return unit;
}

setRunningTest(unitOfTest);
readMapsWith(sourceMapOf);

export function attach(dataSource: DataSource): void {
  Attachment.of(dataSource)?.standIn(new SpanSubscriber());
  note('attached');
}

export function release(): void {
  Attachment.stopDetecting();
  stopCarrying();
}
