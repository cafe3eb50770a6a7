/** Only the rows in view are in the page. */
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Column, Row } from './api.js';
import { Empty } from './parts.js';

const [ROW_PIXELS, SPARE_ROWS, LONGEST_SHOWN] = [26, 10, 2000];

export function Grid({ columns, rows }: { columns: Column[]; rows: Row[] }): JSX.Element {
  const [top, setTop] = useState(0);
  const gridTemplateColumns = useMemo(() => {
    const sample = [...rows.slice(0, 100), ...rows.slice(-100)];
    const widths = columns.map(({ name }, index) =>
      Math.min(60, Math.max(name.length, ...sample.map((row) => row[index]?.length ?? 4))),
    );
    return [String(rows.length).length, ...widths].map((width) => `${width + 3}ch`).join(' ');
  }, [rows]);
  const first = Math.max(0, Math.floor(top / ROW_PIXELS) - SPARE_ROWS);
  const shown = rows.slice(first, first + Math.ceil(screen.height / ROW_PIXELS) + 2 * SPARE_ROWS);
  const kind = (index: number): string => (columns[index]?.numeric ? 'number' : '');
  return (
    <div
      class="grid"
      role="table"
      aria-label="Rows"
      aria-rowcount={rows.length + 1}
      tabIndex={0}
      onScroll={(event) => setTop(event.currentTarget.scrollTop)}
    >
      <div role="row" class="head" style={{ gridTemplateColumns }}>
        <span />
        {columns.map(({ name, type }, index) => (
          <span role="columnheader" class={kind(index)} title={type}>
            {name}
          </span>
        ))}
      </div>
      {rows.length === 0 && <Empty>No rows.</Empty>}
      <div
        role="rowgroup"
        style={{ height: `${rows.length * ROW_PIXELS}px`, paddingTop: `${first * ROW_PIXELS}px` }}
      >
        {shown.map((row, offset) => (
          <div
            role="row"
            key={first + offset}
            aria-rowindex={first + offset + 2}
            style={{ gridTemplateColumns }}
          >
            <span class="number null">{first + offset + 1}</span>
            {row.map((value, index) => (
              <span
                role="cell"
                class={`${kind(index)} ${value === null ? 'null' : ''}`}
                title={value?.slice(0, LONGEST_SHOWN)}
              >
                {value?.slice(0, LONGEST_SHOWN) ?? 'NULL'}
              </span>
            ))}
          </div>
        ))}
      </div>
    </div>
  );
}
