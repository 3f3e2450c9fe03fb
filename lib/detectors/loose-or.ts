import type { Listener } from '../records/listener';

export class LooseOrDetector implements Listener {
  readonly wants = 0;
}
