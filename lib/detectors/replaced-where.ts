import type { Listener } from '../records/listener';

export class ReplacedWhereDetector implements Listener {
  readonly wants = 0;
}
