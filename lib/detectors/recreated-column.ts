import type { Listener } from '../records/listener';

export class RecreatedColumnDetector implements Listener {
  readonly wants = 0;
}
