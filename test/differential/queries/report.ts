/** The figures of a run and its failing cases, as text. */
import { definitionOf } from '../stores.js';
import { VERDICTS } from './verdict.js';
import { viewOver } from './views.js';

const MOST_ROWS = 12;
const MOST_KINDS = 25;

/** What a run counts, to show that its queries reach the hard cases. */
export const TRAITS = {
  withRows: 'returned rows',
  federated: 'had several fragments',
  shipped: 'shipped keys',
  zoned: 'ran outside UTC',
  onViews: "read a source's view",
  padsLateral: 'had a lateral left join',
};

const indent = (lines) => lines.flatMap((line) => line.split('\n')).map((line) => `    ${line}`);

function outcomeLines({ error, message, columns, rows }) {
  if (error) return [`error ${error}: ${message.split('\n').slice(0, 7).join('\n')}`];
  const shown = rows.slice(0, MOST_ROWS).map((row) => JSON.stringify(row));
  return [`${columns.join(' ')} (${rows.length} rows)`, ...shown];
}

function tableLines(table) {
  const { source, store, statistics, columns, rows } = table;
  const distinct = columns.map(({ name }) => `${name} ${statistics?.distinctValues[name] ?? '?'}`).join(', ');
  const belief = statistics ? `; said to have ${statistics.estimatedRows} rows, distinct: ${distinct}` : '';
  return [
    `${source} (${store})${belief}`,
    ...indent([
      ...definitionOf(table),
      ...(table.added ? [viewOver(table, ({ sql }) => sql)] : []),
      ...rows.map((row) => JSON.stringify(row)),
    ]),
  ];
}

/** The court must hold the case's world. */
export async function describeCase(court, seed, { number, world, query, hearing }) {
  const keys = world.keysPerRead ? `, ${world.keysPerRead} keys a read` : '';
  return [
    `── ${VERDICTS[hearing.verdict]}: --seed ${seed} --only ${number} (pushdown ${hearing.pushdown}, zone ${query.zone}${keys})`,
    court.sqlOf(query),
    ...court.tables
      .filter(({ label }) => world.tables.some((table) => table.label === label))
      .flatMap(tableLines),
    'expected',
    ...indent(outcomeLines(hearing.expected)),
    'actual',
    ...indent(outcomeLines(hearing.actual)),
    'plan',
    ...indent(await court.explain(query, hearing.pushdown)),
  ].join('\n');
}

/** Failures that share a verdict and an error, or a wrong answer and a pushdown setting, are of one kind. */
export function byKind(failures) {
  const kinds = new Map();
  for (const failure of failures) {
    const { verdict, pushdown, expected, actual } = failure.hearing;
    const { error, message } = verdict === 'invalid' ? expected : actual;
    const what = error
      ? `${error} ${message
          .split('\n')[0]
          .replace(/"[^"]*"|'[^']*'|\d+/g, '_')
          .slice(0, 110)}`
      : `wrong answer with pushdown ${pushdown}`;
    const kind = `${VERDICTS[verdict]}: ${what}`;
    kinds.set(kind, [...(kinds.get(kind) ?? []), failure]);
  }
  return [...kinds].sort(([, a], [, b]) => b.length - a.length);
}

export function describeFigures({ figures, failures }) {
  const labels = { ...VERDICTS, ...TRAITS };
  const line = ([key, label]) =>
    `${String(figures[key]).padStart(7)} ${((100 * figures[key]) / figures.queries).toFixed(2).padStart(6)}%  ${label}`;
  const kinds = byKind(failures);
  const kindLine = ([kind, cases]) =>
    `${String(cases.length).padStart(7)}  ${kind} (--only ${cases.slice(0, 6).map(({ number }) => number)})`;
  return [
    `${figures.queries} queries`,
    ...Object.entries(labels).map(line),
    '',
    ...kinds.slice(0, MOST_KINDS).map(kindLine),
    ...(kinds.length > MOST_KINDS ? [`and ${kinds.length - MOST_KINDS} more kinds`] : []),
  ].join('\n');
}
