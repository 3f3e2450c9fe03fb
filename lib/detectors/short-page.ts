import type { Listener } from '../records/listener';

export class ShortPageDetector implements Listener {
  readonly wants = 0;
}
