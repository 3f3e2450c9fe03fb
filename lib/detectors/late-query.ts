import type { Listener } from '../records/listener';

export class LateQueryDetector implements Listener {
  readonly wants = 0;
}
