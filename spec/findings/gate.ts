/** A promise that the spec resolves by hand. */
export function gate() {
  let open: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}
