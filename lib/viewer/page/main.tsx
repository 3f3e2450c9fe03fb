import { render, type VNode } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { OWN_LEVEL } from '../../digest/reading/levels';
import { figure, ONLY_SLOW, plural } from '../../digest/wording';
import type { Overview } from '../data';
import { hrefOf, useAddress, type Address } from './address';
import { isReport, OverviewContext, useOverview } from './ask';
import { EditorContext } from './caller';
import { Empty } from './controls';
import { FindingsScreen } from './findings-screen';
import { onKey } from './keys';
import { EDITORS } from './links';
import { onClick } from './place';
import { Prose } from './prose';
import { QueriesScreen } from './queries-screen';
import { RequestScreen } from './request-screen';
import { RequestsScreen } from './requests-screen';
import { escapeAllText } from './visible-text';

const EDITOR_KEY = 'typeorm-tracing editor';

/** A browser can refuse storage to a saved report; the choice then lasts until a reload. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

function Waiting({ skippedLines, cause, isLive }: Overview): VNode {
  return (
    <Empty
      title={isLive ? 'Waiting for the first query' : 'The input had no typeorm-tracing lines'}
    >
      <p>
        Send the application a request. Unless <code>typeorm-tracing run</code> started it, its
        DataSource needs:
      </p>
      <pre>
        <code>{"logger: new TracingLogger({ level: 'info' })"}</code>
      </pre>
      <p class="quiet">
        {skippedLines > 0 && `The input has ${plural(skippedLines, 'other line')}. `}
        <Prose text={skippedLines > 0 ? cause : OWN_LEVEL} />
      </p>
    </Empty>
  );
}

function Screen({
  address: { path, asked },
  overview,
}: {
  address: Address;
  overview: Overview;
}): VNode {
  const { lines, onlySlow, lacksRepeats, droppedLines, droppedRequests, keptBytes } = overview;
  const [, tab, key] = /^([^/]*)\/?(.*)/s.exec(path) ?? [];
  if (lines === 0) return <Waiting {...overview} />;
  return (
    <>
      {droppedLines > 0 && (
        <p class="notice bad" role="alert">
          <strong>The logger dropped {plural(droppedLines, 'line')}</strong>, since its output was
          not read fast enough. Requests may lack statements and findings, and totals are too low.
        </p>
      )}
      {onlySlow && (
        <p class="notice warn">
          <Prose text={ONLY_SLOW} />
        </p>
      )}
      {lacksRepeats && tab !== 'queries' && tab !== 'findings' && (
        <p class="notice">
          This log does not have each repeat of a finding, so an unmarked request may have one too.
        </p>
      )}
      {droppedRequests > 0 && (
        <p class="notice">
          The oldest {plural(droppedRequests, 'request was', 'requests were')} dropped to stay
          within {figure(keptBytes / 1e6)} MB (<code>--keep-mb</code>). Queries and Findings still
          count them.
        </p>
      )}
      {tab === 'queries' ? (
        <QueriesScreen asked={asked} />
      ) : tab === 'findings' ? (
        <FindingsScreen asked={asked} />
      ) : key ? (
        <RequestScreen key={key} escapedKey={key} asked={asked} />
      ) : (
        <RequestsScreen asked={asked} />
      )}
    </>
  );
}

function App(): VNode {
  const address = useAddress();
  const { overview, isConnected } = useOverview();
  const [editor, setEditor] = useState(
    () => withStorage((storage) => storage.getItem(EDITOR_KEY)) ?? 'VS Code',
  );
  useEffect(() => withStorage((storage) => storage.setItem(EDITOR_KEY, editor)), [editor]);
  useLayoutEffect(() => scrollTo(0, 0), [address.path]);
  const tab = address.path.split('/')[0] || 'requests';
  const tabs = [
    ['requests', 'Requests', overview?.requests],
    ['queries', 'Queries', undefined],
    ['findings', 'Findings', overview?.findings],
  ] as const;
  const [tone, state] = !isConnected
    ? ['bad', 'Disconnected']
    : overview?.isLive
      ? ['good', 'Live']
      : ['', isReport ? 'Saved report' : 'Whole log'];
  return (
    <>
      <header class="top">
        <h1>typeorm-tracing</h1>
        <nav aria-label="Screens">
          {tabs.map(([path, title, count]) => (
            <a href={hrefOf(path)} aria-current={path === tab && 'page'}>
              {title}{' '}
              {count ? (
                <span class={`badge ${path === 'findings' ? 'warn' : ''}`}>{figure(count)}</span>
              ) : null}
            </a>
          ))}
        </nav>
        <label class="end quiet">
          <span>Editor</span>{' '}
          <select
            aria-label="Editor"
            value={editor}
            onChange={({ currentTarget }) => setEditor(currentTarget.value)}
          >
            {[...EDITORS.keys()].map((name) => (
              <option>{name}</option>
            ))}
          </select>
        </label>
        <span class={`badge ${tone}`} role="status">
          {state}
        </span>
      </header>
      <main>
        {!isConnected && (
          <p class="notice bad">
            The viewer has stopped. Start it again on this port, and the page will carry on.
          </p>
        )}
        {overview && (
          <OverviewContext.Provider value={overview}>
            <EditorContext.Provider value={editor}>
              <Screen address={address} overview={overview} />
            </EditorContext.Provider>
          </OverviewContext.Provider>
        )}
      </main>
      <footer class="facts quiet">
        <span>
          <kbd>1</kbd> <kbd>2</kbd> <kbd>3</kbd> screens
        </span>
        <span>
          <kbd>j</kbd> <kbd>k</kbd> rows
        </span>
        <span>
          <kbd>/</kbd> filter
        </span>
        {overview && (
          <span class="end">
            Read {plural(overview.lines, 'line')}, skipped {figure(overview.skippedLines)}
          </span>
        )}
      </footer>
    </>
  );
}

escapeAllText();
addEventListener('keydown', onKey);
addEventListener('click', onClick, { capture: true });
render(<App />, document.getElementById('app') as HTMLElement);
