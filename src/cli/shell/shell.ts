/** `nirv query` on a terminal, with no SQL. */
import { createInterface } from 'node:readline';
import { loadParser, scanPostgres, type Session, type SourceDescription } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { prepareWidths } from '../display-width.js';
import type { QueryFlags } from '../options.js';
import { write } from '../output.js';
import { printable } from '../printable.js';
import { ProgressLine } from '../progress-line.js';
import { formatError, reportNotice } from '../report.js';
import { runStatements } from '../run-statements.js';
import { localClient, withEngine } from '../with-engine.js';
import { complete, tablesOf } from './completion.js';
import { readHistory, writeHistory } from './history-file.js';

const HELP =
  'End a statement with ";". Tab completes. \\d lists the tables, \\d NAME shows one, and \\q leaves.\n';
const LISTING_MS = 5000;

function isComplete(sql: string): boolean {
  try {
    return scanPostgres(sql).findLast(({ text }) => !/^(--|\/\*)/.test(text))?.text === ';';
  } catch {
    return false;
  }
}

async function listTables(name: string | undefined, sources: readonly SourceDescription[]): Promise<void> {
  const tables = tablesOf(sources);
  const lines =
    name === undefined
      ? tables.map((table) => table.name)
      : tables.find((table) => table.name === name)?.columns;
  if (!lines) throw new NirvError(SqlState.undefinedTable, `no table is listed as ${name ?? ''}`);
  await write(lines.map((line) => `${printable(line)}\n`).join(''));
}

async function converse(session: Session, options: QueryFlags): Promise<void> {
  const sources = (): Promise<SourceDescription[]> =>
    session.describeSources({ signal: AbortSignal.timeout(LISTING_MS) });
  let [sql, history, running, isClosed] = [
    '',
    readHistory(),
    undefined as AbortController | undefined,
    false,
  ];
  const completer = (line: string, give: (error: null, found: [string[], string]) => void): void =>
    void (
      running || session.transactionStatus !== 'idle' ? Promise.resolve([]) : sources().catch(() => [])
    ).then((found) => give(null, complete(line, sql + terminal.line, found)));
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    history,
    historySize: 1000,
    completer,
  });
  const prompt = (): void => {
    terminal.setPrompt(
      `nirv${sql ? '-' : '='}${{ idle: '', active: '*', failed: '!' }[session.transactionStatus]}> `,
    );
    if (!isClosed) terminal.prompt();
  };
  terminal.on('history', (lines) => (history = lines)).on('close', () => (isClosed = true));
  terminal.on('SIGINT', () => {
    if (running) {
      running.abort();
      return;
    }
    terminal.write(null, { ctrl: true, name: 'e' });
    terminal.write(null, { ctrl: true, name: 'u' });
    sql = '';
    prompt();
  });
  prompt();
  for await (const line of terminal) {
    const [command = '', name] =
      sql === ''
        ? line
            .trim()
            .replace(/;$/, '')
            .split(/ +(.*)/)
        : [];
    if (['\\q', 'exit', 'quit'].includes(command)) break;
    try {
      if (/^\\dt?$/.test(command)) await listTables(name, await sources());
      else if (/^(\\|help$)/.test(command)) process.stderr.write(HELP);
      else if (isComplete((sql += sql || line.trim() ? `${line}\n` : '')))
        await runStatements(
          session,
          sql,
          options,
          new ProgressLine(),
          (running = new AbortController()).signal,
        );
    } catch (error) {
      await prepareWidths([sql]);
      process.stderr.write(
        formatError(
          running?.signal.aborted && !(error instanceof NirvError)
            ? new NirvError(SqlState.queryCanceled, 'canceled')
            : error,
          sql,
        ),
      );
    }
    if (running) [sql, running] = ['', undefined];
    prompt();
  }
  terminal.close();
  writeHistory(history);
}

export async function shell(options: QueryFlags): Promise<void> {
  await loadParser();
  await withEngine(options, async (engine) => {
    const session = engine.session({
      client: localClient(engine, options.user, 'command line'),
      onNotice: reportNotice,
    });
    process.stderr.write(HELP);
    await converse(session, options);
    session.checkCommitted();
  });
}
