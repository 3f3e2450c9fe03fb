// The filters. They find text as the page shows it.
import { escapeControls } from '../runtime/terminal-text';

export const wordsIn = (asked: URLSearchParams): string[] =>
  asked.get('q')?.toLowerCase().match(/\S+/g) ?? [];

type Texts = readonly (string | undefined)[];

export const inText = (word: string, texts: Texts): boolean =>
  texts.some((text) => text !== undefined && escapeControls(text).toLowerCase().includes(word));

/** A short word would be found in many an id by chance. */
export const inId = (word: string, ids: Texts): boolean =>
  ids.some((id) => (word.length > 5 ? inText(word, [id]) : id?.toLowerCase() === word));

/** A number is a whole value, such as a status, and never a part of a line number or a name. */
export function inTags(word: string, tags: readonly string[]): boolean {
  return tags.some((tag) => {
    const value = tag.slice(tag.indexOf(':') + 1);
    if (/^\d+$/.test(word)) return value === word || value.endsWith(`: ${word}`);
    return (/^(?:query|finding):/.test(tag) ? inId : inText)(word, [value]);
  });
}
