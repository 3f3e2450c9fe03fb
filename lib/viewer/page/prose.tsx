import type { VNode } from 'preact';
import { splitCode } from '../../digest/wording';

/** A hint or other advice, with what stands between backticks set as code. */
export function Prose({ text }: { text: string }): VNode {
  return (
    <>
      {splitCode(text).map((part, index) => (index % 2 ? <code class="paste">{part}</code> : part))}
    </>
  );
}
