import { createContext } from 'preact';
import { useContext, useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { ANSWERS, type Answer, type Question } from '../answers';
import type { Overview, ViewerData } from '../data';
import { restorePlace } from './place';

const POLL_MS = 700;

const saved = JSON.parse(
  document.getElementById('data')?.textContent ?? 'null',
) as ViewerData | null;

export const isReport = saved !== null;

async function ask<Name extends Question>(question: Name, query = ''): Promise<Answer<Name>> {
  if (saved) return ANSWERS[question](saved, new URLSearchParams(query)) as Answer<Name>;
  const response = await fetch(`api/${question}?${query}`);
  return (await response.json()) as Answer<Name>;
}

export const OverviewContext = createContext(undefined as unknown as Overview);

/** Keeps asking, also after the server has gone: the next one may take the same port. */
export function useOverview(): { overview: Overview | undefined; isConnected: boolean } {
  const [overview, setOverview] = useState<Overview>();
  const [isConnected, setConnected] = useState(true);
  useEffect(() => {
    async function poll(): Promise<void> {
      const startedAt = performance.now();
      const next = await ask('overview').catch(() => undefined);
      setConnected(next !== undefined);
      if (next) setOverview((last) => (last?.revision === next.revision ? last : next));
      // The server also passes the application's output on, so it must not be kept busy.
      const pauseMs = Math.max(POLL_MS, 4 * (performance.now() - startedAt));
      if (!isReport) setTimeout(() => void poll(), pauseMs);
    }
    void poll();
  }, []);
  return { overview, isConnected };
}

/** The latest answer, which stays on the screen until the next one has come. */
export function useAnswer<Name extends Question>(
  question: Name,
  asked: URLSearchParams,
): Answer<Name> | undefined {
  const { revision } = useContext(OverviewContext);
  const [last, setLast] = useState<{ query: string; answer: Answer<Name> }>();
  const query = asked.toString();
  useEffect(() => {
    let isWanted = true;
    // A failure shows in the header, through `useOverview`.
    ask(question, query).then(
      (answer) => isWanted && setLast({ query, answer }),
      () => {},
    );
    return () => void (isWanted = false);
  }, [question, query, revision]);
  useLayoutEffect(() => last && restorePlace(), [last?.query]);
  return last?.answer;
}
