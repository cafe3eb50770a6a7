import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Column, Failure, Row } from './api.js';
import { Chart } from './chart.js';
import { download } from './export.js';
import { counted, duration, whole } from './format.js';
import { Grid } from './grid.js';
import { Empty, Problem } from './parts.js';
import { Plan } from './plan.js';

/** Of several statements, it has the last rows. */
export interface Run {
  readonly state: 'running' | 'done' | 'failed' | 'cancelled';
  readonly isPlan: boolean;
  readonly startedAt: number;
  readonly columns?: Column[];
  readonly rows: Row[];
  readonly notices: string[];
  readonly tag?: string;
  readonly truncated?: boolean;
  readonly milliseconds?: number;
  readonly failure?: Failure;
}

function Running({ run }: { run: Run }): JSX.Element {
  const [now, setNow] = useState(run.startedAt);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 200);
    return () => clearInterval(timer);
  }, []);
  return (
    <Empty>
      Running for {((now - run.startedAt) / 1000).toFixed(1)} s
      {run.rows.length > 0 && `, ${counted(run.rows.length, 'row')} so far`}…
    </Empty>
  );
}

export function Outcome({ run }: { run?: Run }): JSX.Element {
  const [tab, setTab] = useState('Rows');
  if (!run) return <Empty>Results appear here. Analyze draws the plan, with what each source sent.</Empty>;
  const { state, columns, rows, truncated = false } = run;
  if (state === 'running') return <Running run={run} />;
  if (run.failure) return <Problem failure={run.failure} />;
  if (state === 'cancelled')
    return (
      <p class="empty" role="status">
        Cancelled.
      </p>
    );
  const notices = run.notices.map((notice) => <p class="notice">{notice}</p>);
  if (run.isPlan && rows[0]?.[0]?.startsWith('{"plan"'))
    return (
      <>
        {notices}
        <Plan json={rows[0][0]} />
      </>
    );
  return (
    <>
      <div class="bar result">
        {columns &&
          ['Rows', 'Chart'].map((name) => (
            <button aria-pressed={tab === name} onClick={() => setTab(name)}>
              {name}
            </button>
          ))}
        <span role="status">
          {columns ? counted(rows.length, 'row') : run.tag} in {duration(run.milliseconds ?? 0)}
        </span>
        {columns &&
          (['CSV', 'JSON'] as const).map((format) => (
            <button onClick={() => download(format, columns, rows, truncated)}>Export {format}</button>
          ))}
      </div>
      {truncated && (
        <p class="notice">
          These are only the first {whole(rows.length)} rows. For all of them, use nirv query or a client.
        </p>
      )}
      {notices}
      {columns &&
        (tab === 'Rows' ? <Grid columns={columns} rows={rows} /> : <Chart columns={columns} rows={rows} />)}
    </>
  );
}
