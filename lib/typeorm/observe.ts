import type { DataSource } from 'typeorm';
import { StackTaker } from '../caller/call-stack';
import { noteLibrary } from '../caller/frames';
import { TYPEORM } from '../caller/libraries';
import type { Outputs } from '../records/outputs';
import { LateWork } from './first-sight/late-work';
import { driverOf } from './internals';
import { layerCopy, layerDataSource } from './layers/data-source-layer';
import { Observer, observerOf } from './observer';

/** Finds TypeORM's files by having one of its methods call back, since a bundler may have moved them. */
function noteTypeormFiles(dataSource: DataSource): void {
  const findMetadata = (): void => noteLibrary(findMetadata, TYPEORM);
  dataSource.hasMetadata.call({ findMetadata }, '');
}

/** Starts to watch a DataSource, by layering its own instances. */
export function observe(
  dataSource: DataSource,
  chooseOutputs: () => Outputs | undefined,
): Observer {
  const observer = new Observer(dataSource, chooseOutputs, (each) => new LateWork(each));
  layerDataSource(dataSource);
  const { queryRunner } = driverOf(dataSource);
  if (queryRunner) observer.firstSight.takeUpRunner(queryRunner);
  StackTaker.fault.attempt(noteTypeormFiles, dataSource);
  return observer;
}

/** If this is a copy of a DataSource that is being watched, watches it too, with the same observer. */
export function observeCopy(dataSource: DataSource): Observer | undefined {
  const observer = observerOf({ dataSource });
  if (observer) layerCopy(dataSource);
  return observer;
}
