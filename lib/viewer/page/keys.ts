import { hrefOf } from './address';

function moveBy(step: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>('[data-row]')];
  const index = rows.indexOf(document.activeElement as HTMLElement);
  rows[Math.max(0, index + step)]?.focus();
}

const go = (path: string) => (): void => location.assign(hrefOf(path));

const KEYS = new Map<string, () => void>([
  ['j', () => moveBy(1)],
  ['k', () => moveBy(-1)],
  ['/', () => document.querySelector('input')?.focus()],
  ['1', go('requests')],
  ['2', go('queries')],
  ['3', go('findings')],
]);

export function onKey(event: KeyboardEvent): void {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (ctrlKey || metaKey || altKey || target instanceof HTMLSelectElement) return;
  const isTyping = target instanceof HTMLInputElement;
  const action = KEYS.get(isTyping ? (key === 'Enter' ? 'j' : '') : key);
  if (action === undefined) return;
  event.preventDefault();
  action();
}
