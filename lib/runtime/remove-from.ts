/** Whether it was there. Unlike `splice`, this makes no array. */
export function removeFrom<Entry>(list: Entry[], entry: Entry): boolean {
  const found = list.indexOf(entry);
  if (found === -1) return false;
  for (let at = found + 1; at < list.length; at += 1) list[at - 1] = list[at] as Entry;
  list.pop();
  return true;
}
