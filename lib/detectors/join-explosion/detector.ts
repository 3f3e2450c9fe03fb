import type { Listener } from '../../records/listener';
import type { ReadRecord } from '../../records/read';
import { reportFinding, type DetectorTools } from '../detector';
import { sideBySide } from '../shared/joins';
import { readFinding } from '../shared/read-finding';
import { isMixedUp, splitHint } from './hint';

const ROWS_PER_OBJECT = 5;

/** Finds to-many relations that are joined side by side, so that their rows multiply. */
export class JoinExplosionDetector implements Listener {
  readonly #tools: DetectorTools;
  readonly #minRows: number;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
    this.#minRows = tools.findings.thresholdsOf('joinExplosion')?.rows ?? 500;
  }

  readEnded(read: ReadRecord): void {
    const { rows, entities } = read;
    if (rows < this.#minRows || rows < entities * ROWS_PER_OBJECT) return;
    const joins = sideBySide(read.shape.joins);
    if (joins.length === 0) return;
    const objects = read.countObjects();
    // Of lists that it mixes up, TypeORM 1.x builds an object each for every row.
    if (rows < objects * ROWS_PER_OBJECT && !(isMixedUp(read) && objects > rows * 2)) return;
    const fields = { relations: joins.map(({ path }) => path), rows, entities };
    reportFinding(this.#tools, readFinding('joinExplosion', read, splitHint(read, joins), fields));
  }
}
