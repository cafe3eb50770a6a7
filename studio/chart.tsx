/** One numeric column, in the order of the rows: as bars when there are few, and else as a line. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Column, Row } from './api.js';
import { Empty } from './parts.js';

const [WIDTH, HEIGHT, LEFT, FOOT, MOST_BARS] = [900, 300, 70, 30, 60];
const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });

/** Round numbers that span these two. */
function ticksFor(low: number, high: number): number[] {
  const rough = high / 5 - low / 5 || 1;
  const gap =
    [1, 2, 5, 10]
      .map((factor) => factor * 10 ** Math.floor(Math.log10(rough)))
      .find((each) => each >= rough) ?? rough;
  const first = Math.floor(low / gap);
  return Array.from({ length: Math.ceil(high / gap) - first + 1 }, (_, index) => (first + index) * gap);
}

export function Chart({ columns, rows }: { columns: Column[]; rows: Row[] }): JSX.Element {
  const [label, setLabel] = useState(
    Math.max(
      0,
      columns.findIndex(({ numeric }) => !numeric),
    ),
  );
  const [value, setValue] = useState(columns.findLastIndex(({ numeric }) => numeric));
  if (value < 0 || rows.length === 0) return <Empty>A chart needs rows with a column of numbers.</Empty>;
  const points = rows
    .map((row, index) => ({
      index,
      name: row[label] ?? 'NULL',
      text: row[value],
      number: Number(row[value] ?? NaN),
    }))
    .filter(({ number }) => Number.isFinite(number));
  const [low = 0, high = 0] = [Math.min, Math.max].map((pick) =>
    points.reduce((found, { number }) => pick(found, number), 0),
  );
  const ticks = ticksFor(low, high);
  const [least = 0, most = 0] = [ticks[0], ticks.at(-1)];
  const step = (WIDTH - LEFT) / rows.length;
  const [x, y] = [
    (index: number): number => LEFT + (index + 0.5) * step,
    (number: number): number => 10 + (HEIGHT - FOOT - 10) * (1 - (number - least) / (most - least || 1)),
  ];
  const choice = (
    title: string,
    chosen: number,
    choose: (index: number) => void,
    onlyNumbers: boolean,
  ): JSX.Element => (
    <label>
      {title}{' '}
      <select value={chosen} onChange={(event) => choose(Number(event.currentTarget.value))}>
        {columns.map(
          ({ name, numeric }, index) => (numeric || !onlyNumbers) && <option value={index}>{name}</option>,
        )}
      </select>
    </label>
  );
  return (
    <div class="chart">
      <div class="bar">
        {choice('Values', value, setValue, true)}
        {choice('Labels', label, setLabel, false)}
      </div>
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        role="img"
        aria-label={`${columns[value]?.name ?? ''} by ${columns[label]?.name ?? ''}`}
      >
        {ticks.map((tick) => (
          <g>
            <line x1={LEFT} x2={WIDTH} y1={y(tick)} y2={y(tick)} />
            <text x={LEFT - 8} y={y(tick) + 4} text-anchor="end">
              {compact.format(tick)}
            </text>
          </g>
        ))}
        {rows.length > MOST_BARS ? (
          <polyline
            points={points
              .map(({ index, number }) => `${x(index).toFixed(1)},${y(number).toFixed(1)}`)
              .join(' ')}
          />
        ) : (
          points.map(({ index, name, text, number }) => (
            <rect
              x={x(index) - step * 0.35}
              width={step * 0.7}
              y={Math.min(y(number), y(0))}
              height={Math.abs(y(number) - y(0))}
            >
              <title>
                {name}: {text}
              </title>
            </rect>
          ))
        )}
        {points
          .filter(({ index }) => index % Math.ceil(rows.length / 8) === 0)
          .map(({ index, name }) => (
            <text x={x(index)} y={HEIGHT - 10} text-anchor="middle">
              {name.length > 15 ? `${name.slice(0, 14)}…` : name}
            </text>
          ))}
      </svg>
    </div>
  );
}
