import { changed, hrefOf } from './address';
import { rememberPlace } from './place';

/** From wherever the focus is, which may be a button between two rows. */
function moveTo(side: number, pick: 'find' | 'findLast'): void {
  const rows = [...document.querySelectorAll<HTMLElement>('[data-row]')];
  const from = document.activeElement ?? document.body;
  rows[pick]((row) => from.compareDocumentPosition(row) & side)?.focus();
}

const go = (path: string) => (): void => {
  rememberPlace(document.activeElement);
  location.assign(hrefOf(path));
};

const next = (): void => moveTo(Node.DOCUMENT_POSITION_FOLLOWING, 'find');
const filter = (): HTMLElement | null => document.querySelector('input[type=search]');
const leave = (): void => (document.activeElement as HTMLElement).blur();

const KEYS = new Map([
  ['j', next],
  ['k', () => moveTo(Node.DOCUMENT_POSITION_PRECEDING, 'findLast')],
  ['/', () => filter()?.focus()],
  ['1', go('requests')],
  ['2', go('queries')],
  ['3', go('findings')],
]);

const IN_FILTER = new Map([
  ['Enter', next],
  ['Escape', () => (location.replace(changed({ q: undefined })), leave())],
]);

const IN_OTHER_FIELD = new Map([['Escape', leave]]);

export function onKey(event: KeyboardEvent): void {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (ctrlKey || metaKey || altKey) return;
  const isField = target instanceof HTMLInputElement || target instanceof HTMLSelectElement;
  const action = (target === filter() ? IN_FILTER : isField ? IN_OTHER_FIELD : KEYS).get(key);
  if (action === undefined) return;
  event.preventDefault();
  action();
}
