import type { Listener } from '../records/listener';

export class UnlinkedRowsDetector implements Listener {
  readonly wants = 0;
}
