import { matchesCaller } from '../../caller/caller-finder';
import type { Caller } from '../../caller/frames';
import { describeFinding, type Finding, type FindingRecord } from '../../records/finding';
import type { FindingKind } from '../../records/finding-kinds';
import type { Recording } from '../../records/recording';
import { Fault } from '../../runtime/fault';
import type { DetectorOptions, FindingsOptions } from './options';

type Settings = Pick<DetectorOptions, 'nPlusOne'> & FindingsOptions;
type Thresholds<Kind extends FindingKind> = Extract<Settings[Kind], object> | undefined;
/** One entry of an `ignore` option. */
type Ignore = (finding: Finding, caller: Caller | undefined) => boolean | undefined;

/** `orders` means the table, and must not silence every file that has the word in its path. */
const PLAIN_NAME = /^\w+$/;

function isNamedBy(pattern: string | RegExp, finding: Finding, caller?: Caller): boolean {
  const { table, entity, fingerprint, findingId } = finding;
  if ([table, entity, fingerprint, findingId].some((name) => name === pattern)) return true;
  if (typeof pattern !== 'string' && table !== undefined && table.search(pattern) !== -1)
    return true;
  if (typeof pattern === 'string' && PLAIN_NAME.test(pattern)) return caller?.function === pattern;
  return caller !== undefined && matchesCaller(caller, pattern);
}

/** @param shown Gives what the option's functions get to see of a finding. */
function entriesOf<Shown>(
  name: string,
  option: readonly (string | RegExp | ((shown: Shown) => boolean))[] | ((shown: Shown) => boolean),
  shown: (finding: Finding) => Shown,
): Ignore[] {
  const fault = new Fault(`The "${name}" option`);
  return [option]
    .flat()
    .map((entry): Ignore =>
      typeof entry === 'function'
        ? (finding) => fault.attempt(entry, shown(finding))
        : (finding, caller) => isNamedBy(entry, finding, caller),
    );
}

function objectIn<Option extends object>(option: Option | boolean | undefined): Option | undefined {
  return typeof option === 'object' ? option : undefined;
}

function ignoredBy({
  nPlusOne,
  findings,
}: DetectorOptions): Record<'nPlusOne' | 'others', Ignore[]> {
  const others = entriesOf('findings.ignore', objectIn(findings)?.ignore ?? [], (it) => it);
  const own = entriesOf(
    'nPlusOne.ignore',
    objectIn(nPlusOne)?.ignore ?? [],
    ({ sql = '', table = '', fingerprint = '', caller }) => ({ sql, table, fingerprint, caller }),
  );
  return { nPlusOne: [...own, ...others], others };
}

/** Which findings are reported, and how often. */
export class FindingsPolicy {
  readonly onFinding: FindingsOptions['onFinding'];
  readonly #options: DetectorOptions;
  readonly #ignored: ReturnType<typeof ignoredBy>;

  constructor(options: DetectorOptions, ignored = ignoredBy(options)) {
    this.onFinding = objectIn(options.findings)?.onFinding;
    this.#options = options;
    this.#ignored = ignored;
  }

  /** A test looks for N+1 queries whatever the option says, and may have a threshold of its own. */
  forCapture(threshold = this.thresholdsOf('nPlusOne')?.threshold): FindingsPolicy {
    return new FindingsPolicy({ ...this.#options, nPlusOne: { threshold } }, this.#ignored);
  }

  isOn(kind: FindingKind): boolean {
    return this.#settingOf(kind) !== false;
  }

  /** The thresholds that were given for a kind. */
  thresholdsOf<Kind extends FindingKind>(kind: Kind): Thresholds<Kind> {
    return objectIn(this.#settingOf(kind)) as Thresholds<Kind>;
  }

  /** How long the line of a repeat is held back. */
  repeatAfterMs(kind: FindingKind): number {
    const given = kind === 'nPlusOne' ? undefined : objectIn(this.#options.findings)?.repeatAfterMs;
    return given ?? this.thresholdsOf('nPlusOne')?.repeatAfterMs ?? 60_000;
  }

  leavesOut(
    record: FindingRecord,
    recording: Pick<Recording, 'callers' | 'requests' | 'privacy'>,
  ): boolean {
    if (!this.isOn(record.kind)) return true;
    const ignored = this.#ignored[record.kind === 'nPlusOne' ? 'nPlusOne' : 'others'];
    if (ignored.length === 0) return false;
    const caller = record.scope.caller(recording.callers);
    const finding = describeFinding(record, recording, caller);
    return ignored.some((ignores) => ignores(finding, caller));
  }

  #settingOf(kind: FindingKind): Settings[FindingKind] {
    const { nPlusOne, findings } = this.#options;
    if (kind === 'nPlusOne') return nPlusOne;
    return typeof findings === 'object' ? findings[kind] : findings;
  }
}
