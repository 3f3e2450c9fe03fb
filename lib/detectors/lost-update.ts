import type { Listener } from '../records/listener';

export class LostUpdateDetector implements Listener {
  readonly wants = 0;
}
