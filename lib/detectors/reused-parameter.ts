import type { Listener } from '../records/listener';

export class ReusedParameterDetector implements Listener {
  readonly wants = 0;
}
