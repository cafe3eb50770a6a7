import { sql, SQLDialect, type SQLNamespace } from '@codemirror/lang-sql';
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { setDiagnostics } from '@codemirror/lint';
import { Compartment, Prec } from '@codemirror/state';
import { EditorView, keymap, placeholder } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { basicSetup } from 'codemirror';
import type { JSX, RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Failure } from './api.js';

const COLOURS = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName], color: 'var(--accent)' },
  { tag: tags.string, color: 'var(--good)' },
  { tag: [tags.number, tags.bool, tags.null], color: 'var(--warm)' },
  { tag: tags.comment, color: 'var(--faint)' },
]);
/** PostgreSQL's own list has hundreds of words that nirv does not take, and they would crowd the completions. */
const DIALECT = SQLDialect.define({
  doubleDollarQuotedStrings: true,
  charSetCasts: true,
  keywords:
    'all analyze and any array as asc begin between by case cast commit create cross delete desc distinct drop else end except exists explain filter from full group having ilike in inner insert intersect into is join lateral left like limit not nulls offset on or order over partition recursive returning right rollback select set source table then union update using values when where with',
  types:
    'bigint boolean bytea date integer interval json jsonb numeric real smallint text time timestamp timestamptz uuid varchar',
});
const language = new Compartment();

/** The selection, or else all the text, and where that starts. */
export function chosenText({ state }: EditorView): { text: string; from: number } {
  const { from, to, empty } = state.selection.main;
  return empty ? { text: state.doc.toString(), from: 0 } : { text: state.sliceDoc(from, to), from };
}

export function setText(view: EditorView, text: string): void {
  view.dispatch({
    changes: { from: 0, to: view.state.doc.length, insert: text },
    selection: { anchor: text.length },
  });
  view.focus();
}

/** A position counts characters from 1, in text that starts at `start`. */
export function markError(
  view: EditorView,
  start: number,
  { position, message }: Partial<Failure> = {},
): void {
  const text = view.state.sliceDoc(start);
  const from = start + [...text].slice(0, (position ?? 1) - 1).join('').length;
  const to = from + (/^[\w."]+|^./u.exec(view.state.sliceDoc(from))?.[0].length ?? 0);
  view.dispatch(
    setDiagnostics(
      view.state,
      position && position > 0 && message && start <= view.state.doc.length
        ? [{ from, to, severity: 'error', message }]
        : [],
    ),
  );
}

export function Editor({
  view,
  schema,
  onRun,
}: {
  view: RefObject<EditorView | null>;
  schema: SQLNamespace;
  onRun: (explains: boolean) => void;
}): JSX.Element {
  const [parent, latest] = [useRef<HTMLDivElement>(null), useRef(onRun)];
  latest.current = onRun;
  useEffect(() => {
    const keys = keymap.of([
      {
        key: 'Mod-Enter',
        run: () => (latest.current(false), true),
        shift: () => (latest.current(true), true),
      },
    ]);
    const extensions = [
      Prec.highest(keys),
      basicSetup,
      language.of([]),
      syntaxHighlighting(COLOURS),
      placeholder('Write a query, or pick a table on the left.'),
      EditorView.contentAttributes.of({ 'aria-label': 'SQL' }),
    ];
    const made = (view.current = new EditorView({ parent: parent.current ?? undefined, extensions }));
    made.focus();
    return () => made.destroy();
  }, []);
  useEffect(
    () => view.current?.dispatch({ effects: language.reconfigure(sql({ dialect: DIALECT, schema })) }),
    [schema],
  );
  return <div class="editor" ref={parent} />;
}
