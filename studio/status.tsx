import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { call, failureOf, useApi, type Shape } from './api.js';
import { duration } from './format.js';
import { Copy, Empty, Problem, Table, When } from './parts.js';

const State = ({ up }: { up?: boolean }): JSX.Element => (
  <span class={`state ${up === undefined ? '' : up ? 'finished' : 'failed'}`}>
    {up === undefined ? 'not reached yet' : up ? 'up' : 'down'}
  </span>
);

export function Status({ caller }: { caller: Shape<'caller'> }): JSX.Element {
  const [connectors, frontends] = [
    useApi<Shape<'connectors'>>('connectors', 15_000),
    useApi<Shape<'frontends'>>('frontends'),
  ];
  const [outcome, setOutcome] = useState<JSX.Element>();
  const act = (path: string, done: string): void =>
    void call(path, 'POST').then(
      () => {
        setOutcome(<p role="status">{done}</p>);
        connectors.refresh();
      },
      (error: unknown) => setOutcome(<Problem failure={failureOf(error)} />),
    );
  const connectorRows = (all: Shape<'connectors'>): JSX.Element => (
    <Table
      label="Connectors"
      head={['Name', 'Type', 'Access', ...(caller.admin ? ['Health', 'Connections', 'Replicas'] : [])]}
      rows={all.map(({ name, type, writable, health, pool, replicas }) => [
        name,
        <strong>{name}</strong>,
        type,
        writable ? 'read and write' : 'read',
        ...(health
          ? [
              <>
                <State up={health.up} /> {health.answer} <small>{duration(health.milliseconds)}</small>
              </>,
              pool && `${pool.busy} busy, ${pool.idle} idle, ${pool.waiting} waiting`,
              replicas?.map(({ label, up, running }) => (
                <div>
                  <State up={up} /> {label}, {running} running
                </div>
              )),
            ]
          : []),
      ])}
    />
  );
  return (
    <main>
      <h2>Connectors</h2>
      <When loaded={connectors}>
        {(all) => (all.length === 0 ? <Empty>There is no connector yet.</Empty> : connectorRows(all))}
      </When>
      <h2>Listeners</h2>
      <When loaded={frontends}>
        {(all) => (
          <Table
            label="Listeners"
            head={['Protocol', 'Address', 'TLS', 'Connect with', '']}
            rows={all.map(({ protocol, address, port, tls, connect }) => [
              connect,
              <strong>{protocol}</strong>,
              `${address}:${port}`,
              tls ? 'yes' : 'no',
              <code>{connect}</code>,
              <Copy text={connect} />,
            ])}
          />
        )}
      </When>
      <h2>
        Server <small>nirv {caller.version}</small>
      </h2>
      <div class="bar">
        {caller.admin && (
          <>
            <button onClick={() => act('reload', 'The config has been read again.')}>
              Reload the config
            </button>
            <button onClick={() => act('cache/flush', 'The caches are empty.')}>Flush the caches</button>
          </>
        )}
        <a href="/openapi.json">OpenAPI</a>
      </div>
      {outcome}
    </main>
  );
}
