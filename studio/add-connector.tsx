import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { call, failureOf, useApi, type Shape } from './api.js';
import { Copy, Empty, Problem, When } from './parts.js';
import { SchemaFields, valuesOf } from './schema-form.js';

const NOTHING_YET = <Empty>Test the connection to get the lines for nirv.toml.</Empty>;

function Draft({ up, answer, toml, variables }: Shape<'draft'>): JSX.Element {
  return (
    <>
      <p role="status">
        <span class={`state ${up ? 'finished' : 'failed'}`}>{up ? 'connected' : 'not connected'}</span>{' '}
        {answer}
      </p>
      <pre aria-label="TOML">{toml}</pre>
      <Copy text={toml} />
      <p>
        Add this to nirv.toml.{' '}
        {variables.length > 0
          ? `Set ${variables.join(' and ')} in the server's environment, and restart it.`
          : 'Then reload the config, under Status.'}
      </p>
    </>
  );
}

function Form({ types }: { types: Shape<'registry'>['connectors'] }): JSX.Element {
  const [[chosen, choose], [outcome, setOutcome]] = [useState(types[0]?.type), useState(NOTHING_YET)];
  const schema = types.find(({ type }) => type === chosen)?.schema ?? {};
  async function test(form: FormData): Promise<void> {
    setOutcome(<Empty>Connecting…</Empty>);
    try {
      setOutcome(
        <Draft
          {...await call<Shape<'draft'>>('connectors/test', 'POST', {
            name: form.get('name'),
            config: { connector_type: chosen, ...valuesOf(schema, form) },
          })}
        />,
      );
    } catch (error) {
      setOutcome(<Problem failure={failureOf(error)} />);
    }
  }
  return (
    <div class="add">
      <form onSubmit={(event) => (event.preventDefault(), void test(new FormData(event.currentTarget)))}>
        <label>
          <span>Type</span>
          <select
            value={chosen}
            onChange={(event) => {
              choose(event.currentTarget.value);
              setOutcome(NOTHING_YET);
            }}
          >
            {types.map(({ type }) => (
              <option>{type}</option>
            ))}
          </select>
        </label>
        <label>
          <span>Name</span>
          <input name="name" required autocomplete="off" />
          <small>Queries name its tables by this, as in shop.orders.</small>
        </label>
        <SchemaFields key={chosen} schema={schema} />
        <button class="primary">Test the connection</button>
      </form>
      <div>{outcome}</div>
    </div>
  );
}

export function AddConnector(): JSX.Element {
  return (
    <main>
      <h2>Add a connector</h2>
      <When loaded={useApi<Shape<'registry'>>('engine-registry')}>
        {({ connectors }) => <Form types={connectors.filter(({ type }) => type !== 'Custom')} />}
      </When>
    </main>
  );
}
