import type { Listener } from '../records/listener';

export class SharedTransactionDetector implements Listener {
  readonly wants = 0;
}
