import type { Listener } from '../records/listener';
import type { ReadRecord, Term } from '../records/read';
import { uniqueKeysOf } from '../records/unique-keys';
import { reportFinding, type DetectorTools } from './detector';
import { code, nested } from './shared/code';
import { readFinding } from './shared/read-finding';

const READS_ONE = /^(?:find|get)One/;
const EXISTS = /exists/i;
/** Likely names of columns that no variable can have. */
const RESERVED = /^(?:case|class|default|function|interface|new|package|private|public|static)$/;

/** What each kind of method gives when no row matches. The others give `null`. */
const NOTHING: readonly [RegExp, string][] = [
  [EXISTS, 'false'],
  [/AndCount/, '[[], 0]'],
  [/^getRawAndEntities/, '{ entities: [], raw: [] }'],
  [/^(?:find(?!One)|getMany)/, '[]'],
];

const isDropped = ({ state }: Term): boolean => state === 'undefined' || state === 'null';

function isFlag({ columns: [column] }: Term): boolean {
  const { type = '', enum: values, isDeleteDate } = column ?? {};
  return (
    Boolean(isDeleteDate || values) || /^bool/i.test(typeof type === 'string' ? type : type.name)
  );
}

function isOwner({ path, columns: [column] }: Term): boolean {
  return column?.referencedColumn !== undefined || /(?:Id|_id)$/.test(path);
}

/** A sorted or paged list, in whose `where` any gap is an optional filter. */
function isListing({ call, paging, orderedBy }: ReadRecord): boolean {
  if (READS_ONE.test(call.method)) return false;
  return Boolean(paging.take || paging.skip || paging.limit) || orderedBy === 'call';
}

/** Whether a call that lacks a part of this key meant to look it up, given the terms beside it. */
function isLookUp(read: ReadRecord, key: readonly Term[], others: readonly Term[]): boolean {
  const { call, orderedBy } = read;
  if (EXISTS.test(call.method)) return others.length === 0;
  // Anything beside the key makes a list one with optional filters.
  if (!READS_ONE.test(call.method)) return others.length === 0 && key.every(isDropped);
  const left = others.filter((term) => !isDropped(term));
  if (left.length === 0) return true;
  // The latest or the cheapest that matches is a fair answer when an optional filter is not given.
  if (orderedBy === 'call') return false;
  // A check for duplicates has `id: id ? Not(id) : undefined` beside the values that it compares.
  // A look-up by id has at most the row's owner, and flags.
  const lacksId = key.some(
    (term) =>
      term.state === 'undefined' && term.columns.some((each) => each.isPrimary || each.isGenerated),
  );
  const compared = left.filter((term) => !isFlag(term));
  return !lacksId || (compared.length <= 1 && compared.every(isOwner));
}

/** A lost term of each unique key that the branch names, if no whole key is left. */
function lostKeys(read: ReadRecord, terms: readonly Term[]): Term[] {
  const naming = terms.filter(({ state }) => state !== 'filter');
  const named = uniqueKeysOf(read.entity)
    .map((key) => key.map((column) => naming.find(({ columns }) => columns.includes(column))))
    .filter((key): key is Term[] => !key.includes(undefined));
  const isMeant = (key: Term[]): boolean =>
    isLookUp(
      read,
      key,
      terms.filter((term) => !key.includes(term)),
    );
  if (!named.every((key) => key.some(isDropped)) || !named.some(isMeant)) return [];
  return named.flatMap((key) => key.find(isDropped) ?? []);
}

interface Loss {
  readonly terms: readonly Term[];
  /** Its place in a `where` that is a list, if other branches there are sound. */
  readonly branch?: number;
}

function lossOf(read: ReadRecord): Loss {
  const branches = read.where();
  // TypeORM leaves out a branch of an OR that has lost everything, so that it matches no row.
  const left = branches.filter((terms) => !terms.every(isDropped));
  const lost = (left.length > 0 ? left : branches).map((terms) => lostKeys(read, terms));
  if (lost.every(({ length }) => length > 0)) {
    const emptied = left.length > 0 ? branches.filter((terms) => !left.includes(terms)) : [];
    return { terms: [...lost.flat(), ...emptied.flat()] };
  }
  if (left.length === 0) {
    const isOne = READS_ONE.test(read.call.method);
    const isAnyRow = isOne && (!read.orderedBy || lost.flat().length > 0);
    return { terms: isAnyRow ? branches.flat() : [] };
  }
  const index = lost.findIndex(({ length }) => length > 0);
  return { terms: lost[index] ?? [], branch: branches.indexOf(left[index] ?? []) };
}

function variableOf({ path }: Term): string {
  const name = path.replace(/\.(.)/g, (_, first: string) => first.toUpperCase());
  return RESERVED.test(name) ? `${name}Value` : name;
}

function hintOf({ call: { method }, entity }: ReadRecord, term: Term, loss: Loss): string {
  const { path, state, columns } = term;
  const isMissing = [...new Set(loss.terms.map((each) => `${variableOf(each)} == null`))];
  let then = `return ${NOTHING.find(([methods]) => methods.test(method))?.[1] ?? 'null'};`;
  if (method.endsWith('OrFail')) then = `throw new EntityNotFoundError('${entity.name}', {});`;
  if (loss.branch !== undefined) then = `where.splice(${loss.branch}, 1);`;
  const canBeNull = columns.length === 0 || columns.some(({ isNullable }) => isNullable);
  return (
    `"${path}" was ${state}, so TypeORM left it out, and any ${entity.name} could match. ` +
    `Check it before the call: ${code(`if (${isMissing.join(' && ')}) ${then}`)}` +
    (state === 'null' && canBeNull
      ? ` To look for NULL instead, put ${code(nested(path, 'IsNull()'))} in the where.`
      : '')
  );
}

/** Finds a read that has lost the condition which picked its row. */
export class DroppedConditionDetector implements Listener {
  readonly #tools: DetectorTools;

  constructor(tools: DetectorTools) {
    this.#tools = tools;
  }

  readEnded(read: ReadRecord): void {
    if (!read.hasGap() || isListing(read)) return;
    const loss = lossOf(read);
    const [term] = loss.terms;
    if (term === undefined) return;
    const hint = hintOf(read, term, loss);
    reportFinding(
      this.#tools,
      readFinding('droppedCondition', read, hint, { property: term.path }),
    );
  }
}
