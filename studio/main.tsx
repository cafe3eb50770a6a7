import { render, type JSX, type TargetedSubmitEvent } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Activity } from './activity.js';
import { AddConnector } from './add-connector.js';
import { proveWith, useApi, type Failure, type Shape } from './api.js';
import { Problem, When } from './parts.js';
import { QueryPage } from './query-page.js';
import { Status } from './status.js';
import './studio.css';

const PAGES = { query: 'Query', activity: 'Activity', status: 'Status', add: 'Add a connector' };

function Login({ failure, retry }: { failure: Failure; retry: () => void }): JSX.Element {
  const [hasTried, setTried] = useState(false);
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    proveWith((form.get('user') as string | null) ?? '', form.get('secret') as string);
    setTried(true);
    retry();
  };
  return (
    <form class="login" onSubmit={submit}>
      <h1>nirv Studio</h1>
      {failure.method !== 'OAuth2' && (
        <label>
          User
          <input name="user" autocomplete="username" required autofocus />
        </label>
      )}
      <label>
        {failure.method === 'OAuth2' ? 'Token' : 'Password'}
        <input name="secret" type="password" autocomplete="current-password" required />
      </label>
      <button class="primary">Log in</button>
      {hasTried && failure.code !== '28000' && <Problem failure={failure} />}
      {failure.message.includes('TLS') && <Problem failure={failure} />}
    </form>
  );
}

function Theme(): JSX.Element {
  const [theme, setTheme] = useState(localStorage.getItem('theme') ?? 'light dark');
  useEffect(
    () => localStorage.setItem('theme', (document.documentElement.style.colorScheme = theme)),
    [theme],
  );
  return (
    <select aria-label="Theme" value={theme} onChange={(event) => setTheme(event.currentTarget.value)}>
      <option value="light dark">System theme</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}

function Studio({ caller }: { caller: Shape<'caller'> }): JSX.Element {
  const [hash, setHash] = useState(location.hash.slice(1));
  const [opened, setOpened] = useState<{ sql: string }>();
  useEffect(() => addEventListener('hashchange', () => setHash(location.hash.slice(1))), []);
  const pages = Object.entries(PAGES).filter(([name]) => name !== 'add' || caller.admin);
  const page = pages.some(([name]) => name === hash) ? hash : 'query';
  return (
    <>
      <header>
        <h1>nirv</h1>
        <nav>
          {pages.map(([name, title]) => (
            <a href={`#${name}`} aria-current={page === name ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        {caller.method !== 'None' && (
          <>
            <span>{caller.user}</span>
            <button onClick={() => location.reload()}>Log out</button>
          </>
        )}
        <Theme />
      </header>
      <QueryPage hidden={page !== 'query'} opened={opened} />
      {page === 'activity' && <Activity open={(sql) => (setOpened({ sql }), (location.hash = 'query'))} />}
      {page === 'status' && <Status caller={caller} />}
      {page === 'add' && <AddConnector />}
    </>
  );
}

function App(): JSX.Element {
  const loaded = useApi<Shape<'caller'>>('me');
  const { failure } = loaded;
  if (failure && /^(28|42501)/.test(failure.code) && failure.method !== 'Certificate')
    return <Login failure={failure} retry={loaded.refresh} />;
  return <When loaded={loaded}>{(caller) => <Studio caller={caller} />}</When>;
}

render(<App />, document.getElementById('app') ?? document.body);
