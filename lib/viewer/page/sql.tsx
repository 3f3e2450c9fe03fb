import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { briefSql } from '../../digest/wording';
import { CUT_MARK } from '../../sql/shorten-sql';
import { blanksIn, filledIn, layOut } from '../sql-text';

const TOKENS = /('[^']*'|"[^"]*"|`[^`]*`|\b[A-Z]{2,}\b|\$\d+|\?)/;

function Sql({ text }: { text: string }): VNode {
  const classOf = (token: string): string | undefined =>
    /^[A-Z]/.test(token) ? 'keyword' : /^[$?]/.test(token) ? 'placeholder' : undefined;
  return (
    <code>
      {text
        .split(TOKENS)
        .map((part, index) =>
          index % 2 && classOf(part) ? <span class={classOf(part)}>{part}</span> : part,
        )}
    </code>
  );
}

/** For a row, which opens to show the whole. */
export function BriefSql({ sql }: { sql: string }): VNode {
  return <Sql text={briefSql(sql).replace(/^(.{400}).+/, `$1${CUT_MARK}`)} />;
}

/** The few words before a placeholder, which tell what it stands for. */
const wordsBefore = (sql: string, offset = 0): string =>
  briefSql(sql.slice(Math.max(0, offset - 80), offset).replace(/^.*\n/s, ''))
    .replace(/^.+\b(?=(?:AND|OR|LIMIT|OFFSET)\b)|^.* (?=.{24})/, '')
    .slice(-40);

export function SqlBlock({
  sql,
  parameters,
}: {
  sql: string;
  parameters?: readonly unknown[] | undefined;
}): VNode {
  const laidOut = useMemo(() => layOut(sql), [sql]);
  const isShortened = sql.includes(CUT_MARK);
  const blanks = isShortened ? [] : blanksIn(laidOut, parameters);
  const [typed, setTyped] = useState<Readonly<Record<number, string>>>({});
  const values = blanks.map(({ logged }, place) => typed[place] ?? logged);
  const text = filledIn(laidOut, blanks, values);
  const [label, setLabel] = useState('Copy');
  const copy = (): void =>
    void navigator.clipboard.writeText(text).then(
      () => setLabel('Copied'),
      () => setLabel('Not allowed'),
    );
  return (
    <div class="sql-block">
      {navigator.clipboard && (
        <button type="button" onClick={copy} onBlur={() => setLabel('Copy')} aria-live="polite">
          {label}
        </button>
      )}
      <pre tabIndex={0}>
        <Sql text={text} />
      </pre>
      {isShortened && (
        <p class="notice warn">
          Shortened at each {CUT_MARK}, so it will not run as it did. The logger's{' '}
          <code>maxSqlLength</code> keeps more, and the viewer up to 8,192 characters.
        </p>
      )}
      {blanks.length > 0 && (
        <div class="blanks">
          <p class="quiet">
            {values.every((value) => value.trim())
              ? 'Ready to run, with these values.'
              : "To run it, give each value as SQL, such as 7 or 'text'. A ? is a parameter, or a literal that the log hides."}
          </p>
          {blanks.map(({ placeholder, offsets }, place) => (
            <label>
              <code>{wordsBefore(laidOut, offsets[0])}</code>
              <input
                placeholder={placeholder}
                spellcheck={false}
                value={values[place]}
                onInput={({ currentTarget: { value } }) =>
                  setTyped((last) => ({ ...last, [place]: value }))
                }
              />
            </label>
          ))}
        </div>
      )}
    </div>
  );
}
