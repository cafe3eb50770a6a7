import { closeCompletion } from '@codemirror/autocomplete';
import type { EditorView } from '@codemirror/view';
import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { failureOf, runSql, type Shape } from './api.js';
import { Browser, type Listed } from './browser.js';
import { chosenText, Editor, markError, setText } from './editor.js';
import { Outcome, type Run } from './outcome.js';

export function QueryPage({ hidden, opened }: { hidden: boolean; opened?: { sql: string } }): JSX.Element {
  const [view, controller] = [useRef<EditorView>(null), useRef<AbortController | null>(null)];
  const [[listed, setListed], [run, setRun]] = [useState<Record<string, Listed[]>>({}), useState<Run>()];
  const schema = useMemo(() => {
    const tables = Object.values(listed).flat();
    const inSchema = (name: string): [string, string[]][] =>
      tables
        .filter((table) => table.schema === name)
        .map((table) => [table.name.replaceAll('.', '\\.'), table.columns.map((column) => column.name)]);
    return Object.fromEntries(
      [...new Set(tables.map((table) => table.schema))].map((name) => [
        name,
        Object.fromEntries(inSchema(name)),
      ]),
    );
  }, [listed]);
  useEffect(() => {
    if (opened && view.current) setText(view.current, opened.sql);
  }, [opened]);

  async function start(explain?: Shape<'sqlRequest'>['explain']): Promise<void> {
    const editor = view.current;
    if (!editor || controller.current) return;
    const [{ text, from }, { signal }] = [chosenText(editor), (controller.current = new AbortController())];
    let now: Run = { state: 'running', isPlan: !!explain, rows: [], notices: [], startedAt: Date.now() };
    const change = (changes: Partial<Run>): void => setRun((now = { ...now, ...changes }));
    change({});
    markError(editor, 0);
    closeCompletion(editor);
    try {
      await runSql({ sql: text, explain }, signal, ({ columns, rows = [], notice, result, done }) => {
        for (const row of rows) now.rows.push(row);
        change({
          ...(columns && { columns, rows: [] }),
          ...(notice && { notices: [...now.notices, notice] }),
          ...(result && { tag: result.tag, truncated: result.truncated || (now.truncated ?? false) }),
          ...done,
          ...(columns && { truncated: false }),
        });
      });
      change({ state: 'done' });
    } catch (error) {
      const failure = signal.aborted ? undefined : failureOf(error);
      change({ state: failure ? 'failed' : 'cancelled', failure, columns: undefined, rows: [] });
      markError(editor, from, failure);
    } finally {
      controller.current = null;
    }
  }

  const isRunning = run?.state === 'running';
  const cancel = (): void => controller.current?.abort();
  const pick = (sql: string): void => {
    if (view.current) setText(view.current, sql);
    void start();
  };
  return (
    <main
      class="query"
      hidden={hidden}
      onKeyDown={(event) => event.key === 'Escape' && !event.defaultPrevented && cancel()}
    >
      <Browser
        onListed={(source, tables) => setListed((before) => ({ ...before, [source]: tables }))}
        onPick={pick}
      />
      <section>
        <Editor
          view={view}
          schema={schema}
          onRun={(explains) => void start(explains ? 'analyze' : undefined)}
        />
        <div class="bar">
          <button class="primary" aria-disabled={isRunning} onClick={() => void start()}>
            Run
          </button>
          <button
            aria-disabled={isRunning}
            title="Runs the query, and shows where its rows and time went"
            onClick={() => void start('analyze')}
          >
            Analyze
          </button>
          <button
            aria-disabled={isRunning}
            title="Shows the plan without running it"
            onClick={() => void start('plan')}
          >
            Explain
          </button>
          <button disabled={!isRunning} onClick={cancel}>
            Cancel
          </button>
          <small>Ctrl+Enter runs · Ctrl+Shift+Enter analyzes · Esc cancels · Ctrl+Space completes</small>
        </div>
        <Outcome key={run?.startedAt} run={run} />
      </section>
    </main>
  );
}
