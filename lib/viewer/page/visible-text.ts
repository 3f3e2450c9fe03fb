import { options, type ComponentChildren } from 'preact';
import { escapeControls } from '../../runtime/terminal-text';

function visible(child: ComponentChildren): ComponentChildren {
  if (typeof child === 'string') return child.replace(/[^\t\r\n]+/g, escapeControls);
  return Array.isArray(child) ? child.map(visible) : child;
}

/** Shows characters that reorder text as escapes. It is done for every element, so that no screen can forget. */
export function escapeAllText(): void {
  options.vnode = ({ props }) => {
    if (props.children) props.children = visible(props.children);
  };
}
