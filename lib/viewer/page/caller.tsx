import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { OverviewContext } from './ask';
import { editorLink } from './links';

export const EditorContext = createContext('');

export function Caller({ caller }: { caller: string | undefined }): VNode | null {
  const editor = useContext(EditorContext);
  const { root } = useContext(OverviewContext);
  if (caller === undefined) return null;
  const href = editorLink(editor, root, caller);
  return href === undefined ? (
    <span class="caller">{caller}</span>
  ) : (
    <a class="caller" href={href} title={`Open in ${editor}`}>
      {caller}
    </a>
  );
}
