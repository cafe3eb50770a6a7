import type { JSX } from 'preact';
import { call, useApi, type Shape } from './api.js';
import { duration, whole } from './format.js';
import { Empty, Table, When } from './parts.js';

const HEAD = ['Started', 'User', 'By', 'Statement', 'Sources', 'Rows', 'Time', 'State', ''];

export function Activity({ open }: { open: (sql: string) => void }): JSX.Element {
  const [running, past] = [
    useApi<Shape<'queries'>>('queries', 1000),
    useApi<Shape<'queries'>>('history?limit=200', 2000),
  ];
  // One that has just ended is gone either way.
  const cancel = (id: string): void =>
    void call(`queries/${id}`, 'DELETE').then(running.refresh, running.refresh);
  const list = (label: string, empty: string) => (all: Shape<'queries'>) =>
    all.length === 0 ? (
      <Empty>{empty}</Empty>
    ) : (
      <Table
        label={label}
        head={HEAD}
        rows={all.map((each) => [
          each.id,
          new Date(each.started_at).toLocaleString(),
          each.user_name,
          each.protocol,
          <div class="statement">
            <code title={each.sql}>{each.sql}</code>
            {each.error_message && <small>{each.error_message}</small>}
          </div>,
          each.sources,
          whole(each.row_count),
          duration(each.milliseconds),
          <span class={`state ${each.state}`}>{each.state}</span>,
          each.state === 'running' ? (
            <button onClick={() => cancel(each.id)}>Cancel</button>
          ) : (
            <button onClick={() => open(each.sql)}>Open</button>
          ),
        ])}
      />
    );
  return (
    <main>
      <h2>Running</h2>
      <When loaded={running}>{list('Running', 'Nothing is running.')}</When>
      <h2>History</h2>
      <When loaded={past}>{list('History', 'No statement has been kept yet.')}</When>
    </main>
  );
}
