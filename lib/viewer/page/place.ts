// A screen is drawn after its address has changed, which is too late for the browser to restore its place.

interface Place {
  readonly top: number;
  readonly href: string | null | undefined;
}

history.scrollRestoration = 'manual';

/** Call it before the address changes. */
export function rememberPlace(focused: Element | null): void {
  const place: Place = { top: scrollY, href: focused?.getAttribute('href') };
  history.replaceState(place, '');
}

export function restorePlace(): void {
  const place = history.state as Place | null;
  if (place === null) return;
  scrollTo(0, place.top);
  const links = [...document.querySelectorAll<HTMLElement>('main a')];
  links.find((link) => link.getAttribute('href') === place.href)?.focus({ preventScroll: true });
}

export function onClick({ target }: MouseEvent): void {
  const link = (target as Element).closest('a[href^="#"]');
  if (link) rememberPlace(link);
}
