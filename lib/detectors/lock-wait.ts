import type { Listener } from '../records/listener';

export class LockWaitDetector implements Listener {
  readonly wants = 0;
}
