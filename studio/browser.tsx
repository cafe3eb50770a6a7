import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useApi, type Shape } from './api.js';
import { quoted, whole } from './format.js';
import { Empty, When } from './parts.js';

export type Listed = Shape<'tables'>['tables'][number];

interface Handlers {
  readonly onListed: (source: string, tables: Listed[]) => void;
  readonly onPick: (sql: string) => void;
}

const MOST_SHOWN = 300;
const RESERVED =
  /^(all|and|any|array|as|case|check|column|default|desc|end|from|group|in|is|join|left|limit|not|null|on|or|order|right|select|table|to|user|when|where|window|with)$/;
const spelled = (name: string): string =>
  /^[a-z_][a-z\d_]*$/.test(name) && !RESERVED.test(name) ? name : quoted(name);

function Source({
  name,
  type,
  filter,
  onListed,
  onPick,
}: Handlers & { name: string; type: string; filter: string }): JSX.Element {
  const loaded = useApi<Shape<'tables'>>(`connectors/${encodeURIComponent(name)}/tables`);
  useEffect(() => onListed(name, loaded.data?.tables ?? []), [loaded.data]);
  const list = ({ tables, notices }: Shape<'tables'>): JSX.Element => {
    const found = tables.filter((table) =>
      `${table.schema}.${table.name}`.toLowerCase().includes(filter.toLowerCase()),
    );
    return (
      <>
        {notices.map((notice) => (
          <p class="notice">{notice}</p>
        ))}
        {found.length === 0 && <Empty>{filter ? 'No table matches.' : 'No tables.'}</Empty>}
        {found.slice(0, MOST_SHOWN).map((table) => (
          <details class="table" key={`${table.schema}.${table.name}`}>
            <summary>
              {`${table.schema}.${table.name}`.slice(name.length + 1)}
              {table.estimated_rows !== undefined && (
                <small title="Estimated rows">~{whole(Math.round(table.estimated_rows))}</small>
              )}
            </summary>
            <ul>
              {table.columns.map((column) => (
                <li>
                  {column.name}
                  <small>{column.type}</small>
                </li>
              ))}
            </ul>
            <button
              onClick={() =>
                onPick(`select * from ${spelled(table.schema)}.${spelled(table.name)} limit 100`)
              }
            >
              Query {table.name}
            </button>
          </details>
        ))}
        {found.length > MOST_SHOWN && (
          <Empty>{whole(found.length - MOST_SHOWN)} more. Narrow the filter.</Empty>
        )}
      </>
    );
  };
  return (
    <details open class="source">
      <summary>
        {name}
        <small>{type}</small>
      </summary>
      <When loaded={loaded}>{list}</When>
    </details>
  );
}

export function Browser(handlers: Handlers): JSX.Element {
  const [[filter, setFilter], [round, setRound]] = [useState(''), useState(0)];
  const loaded = useApi<Shape<'connectors'>>('connectors?health=false');
  return (
    <aside aria-label="Sources">
      <div class="bar">
        <input
          type="search"
          aria-label="Filter tables"
          placeholder="Filter tables"
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
        />
        <button
          aria-label="List the tables again"
          title="List the tables again"
          onClick={() => {
            loaded.refresh();
            setRound(round + 1);
          }}
        >
          ↻
        </button>
      </div>
      <When loaded={loaded}>
        {(all) =>
          all.length === 0 ? (
            <Empty>There is no connector yet.</Empty>
          ) : (
            all.map(({ name, type }) => (
              <Source key={`${round} ${name}`} {...{ name, type, filter, ...handlers }} />
            ))
          )
        }
      </When>
    </aside>
  );
}
