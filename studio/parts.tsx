/** Small pieces that several pages use. */
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Failure, Loaded } from './api.js';

export function Problem({ failure: { code, message, detail, hint } }: { failure: Failure }): JSX.Element {
  return (
    <div class="problem" role="alert">
      <strong>{message}</strong> <small>{code}</small>
      {[detail, hint].map((text) => text && <p>{text}</p>)}
    </div>
  );
}

export function Empty({ children }: { children: ComponentChildren }): JSX.Element {
  return <p class="empty">{children}</p>;
}

export function When<T>({
  loaded: { data, failure, refresh },
  children,
}: {
  loaded: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  if (failure)
    return (
      <>
        <Problem failure={failure} />
        <button onClick={refresh}>Try again</button>
      </>
    );
  return data === undefined ? <Empty>Loading…</Empty> : <>{children(data)}</>;
}

export function Table({
  label,
  head,
  rows,
}: {
  label: string;
  head: string[];
  rows: [key: string, ...cells: ComponentChildren[]][];
}): JSX.Element {
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {head.map((title) => (
            <th>{title}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([key, ...cells]) => (
          <tr key={key}>
            {cells.map((cell) => (
              <td>{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Copy({ text }: { text: string }): JSX.Element {
  const [label, setLabel] = useState('Copy');
  // A page that is not on TLS or loopback has no clipboard.
  const copy = async (): Promise<void> => navigator.clipboard.writeText(text);
  return (
    <button
      type="button"
      onBlur={() => setLabel('Copy')}
      onClick={() =>
        void copy().then(
          () => setLabel('Copied'),
          () => setLabel('Select it to copy'),
        )
      }
    >
      {label}
    </button>
  );
}
