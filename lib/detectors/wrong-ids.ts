import type { Listener } from '../records/listener';

export class WrongIdsDetector implements Listener {
  readonly wants = 0;
}
