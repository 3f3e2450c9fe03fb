/** What can start a new line, drive a terminal or reorder text. JSON escapes only the first 32. */
const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** The escapes are JSON's, so JSON stays valid and keeps its meaning. */
export function escapeControls(text: string): string {
  return text.replace(
    CONTROLS,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Text to paste, with its spaces and line breaks kept, and unable to drive the terminal. */
export function exactLines(text: string): string[] {
  return text.replaceAll('\t', ' ').split(/\r?\n/).map(escapeControls);
}

/** Whether the environment lets a terminal's text be coloured. */
export function allowsColour(): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}
