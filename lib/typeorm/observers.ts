import type { DataSource } from 'typeorm';
import type { Observer } from './observer';
import { dataSourceOf, type OfDataSource } from './internals';

/** The layers are shared by all DataSources, and find each one's observer here. */
export const observers = new WeakMap<DataSource, Observer>();

export function observerOf(holder: OfDataSource): Observer | undefined {
  return observers.get(dataSourceOf(holder) as DataSource);
}
