/** SHOW and DESCRIBE. */
import type { Statement } from '../../../engine/index.js';
import { present, unsupported } from '../../../sql/errors.js';
import { INT4, INT8, TEXT, type Field, type SqlType } from '../../../sql/types/sql-type.js';
import { createDatabase, createTable } from '../catalog/definitions.js';
import type { ClientSession } from '../client-session.js';
import type { Condition } from '../diagnostics.js';
import { quoteName, quoteString } from './quote.js';
import { listing, parseOne, type Action } from './runnable.js';
import { SHOW_FORMS, TABLES_HEADING, type ShowForm } from './show-forms.js';
import type { TokenCursor } from './token-cursor.js';

/** What a statement is about. */
interface Subject {
  readonly database?: string;
  readonly table?: string;
}

interface Request extends Subject {
  readonly form: ShowForm;
  readonly isFull?: boolean;
  /** SQL, as the client wrote it. */
  readonly like?: string;
  readonly where?: string;
}

const field = (name: string, type: SqlType = TEXT): Field => ({ name, type, nullable: false });

export function compileShow(cursor: TokenCursor, session: ClientSession): Action {
  const action = readListing(cursor, session) ?? catalogQuery(readRequest(cursor), session);
  cursor.finish();
  return action;
}

export function compileDescribe(cursor: TokenCursor, session: ClientSession): Action {
  const subject = readTable(cursor);
  const like = cursor.next && quoteString(cursor.take('word', 'quoted', 'string').value);
  cursor.finish();
  return catalogQuery({ form: present(SHOW_FORMS.COLUMNS), ...subject, like }, session);
}

function readTable(cursor: TokenCursor): Subject {
  const path = cursor.path();
  return { table: path.pop(), database: path.length > 0 ? path.join('.') : undefined };
}

function readRequest(cursor: TokenCursor): Request {
  cursor.accept('GLOBAL', 'SESSION', 'LOCAL', 'STORAGE', 'EXTENDED');
  const isFull = cursor.accept('FULL') !== undefined;
  const form = SHOW_FORMS[cursor.accept(...Object.keys(SHOW_FORMS)) ?? ''];
  if (!form)
    throw cursor.next?.kind === 'word'
      ? unsupported(`SHOW ${cursor.next.value.toUpperCase()}`)
      : cursor.unexpected();
  let subject: Subject = {};
  if (form.about === 'table') {
    cursor.expect('FROM', 'IN');
    subject = readTable(cursor);
  }
  if (form.about && cursor.accept('FROM', 'IN')) subject = { ...subject, database: cursor.path().join('.') };
  const request = { form, isFull, ...subject };
  if (cursor.accept('LIKE')) return { ...request, like: cursor.textOf([cursor.take('string', 'parameter')]) };
  return cursor.accept('WHERE') ? { ...request, where: cursor.textOf(cursor.expression()) } : request;
}

/** Names are looked up at each run, since a prepared statement outlives USE. */
function catalogQuery(request: Request, session: ClientSession): Action {
  const { catalog, engine } = session;
  const statement = async (signal: AbortSignal): Promise<Statement> => {
    const database =
      request.form.about && (await catalog.databaseName(session.chosenDatabase(request.database), signal));
    const table =
      database === undefined || request.table === undefined
        ? undefined
        : (await catalog.table(database, request.table, signal)).name;
    return parseOne(querySql({ ...request, database, table }), session);
  };
  return {
    describe: async (signal) => engine.describe(await statement(signal), [], signal),
    run: async (parameters, signal) => engine.execute(await statement(signal), { parameters, signal }),
  };
}

/** The client's condition sees the headings, so it goes outside a query that gives them. */
function querySql({ form, isFull, database, table, like, where }: Request): string {
  const columns = Object.entries((isFull && form.fullColumns) || form.columns).map(([heading, source]) => ({
    name: quoteName(heading === TABLES_HEADING ? heading + (database ?? '') : heading),
    source,
  }));
  const first = present(columns[0]);
  const keys = (form.order ?? [first.source]).map((source, index) => ({
    name: `nirv_order_${index}`,
    source,
  }));
  const narrowed = [
    ...(database === undefined
      ? []
      : [`${form.databaseColumn ?? 'TABLE_SCHEMA'} = ${quoteString(database)}`]),
    ...(table === undefined ? [] : [`TABLE_NAME = ${quoteString(table)}`]),
  ];
  const liked = form.liked === undefined ? first.name : quoteName(form.liked);
  const condition =
    like === undefined
      ? where
      : form.likeKeepsCase
        ? `${liked} LIKE ${like}`
        : `LOWER(${liked}) LIKE LOWER(${like})`;
  const names = (list: typeof columns): string => list.map(({ name }) => name).join(', ');
  return `SELECT ${names(columns)}
    FROM (
      SELECT ${[...columns, ...keys].map(({ name, source }) => `${source} AS ${name}`).join(', ')}
      FROM ${form.from} ${narrowed.length > 0 ? `WHERE ${narrowed.join(' AND ')}` : ''}
    ) AS shown
    ${condition === undefined ? '' : `WHERE (${condition})`}
    ORDER BY ${names(keys)}`;
}

function readListing(cursor: TokenCursor, session: ClientSession): Action | undefined {
  const { catalog } = session;
  const form = cursor.accept(
    'WARNINGS',
    'ERRORS',
    'COUNT ( * )',
    'CREATE TABLE',
    'CREATE DATABASE',
    'CREATE SCHEMA',
    'GRANTS',
  );
  switch (form) {
    case undefined:
      return undefined;
    case 'WARNINGS':
    case 'ERRORS': {
      const number = (): number => Number(cursor.take('number').value);
      const first = cursor.accept('LIMIT') ? number() : Infinity;
      const [offset, count] = cursor.accept(',') ? [first, number()] : [0, first];
      return listing([field('Level'), field('Code', INT4), field('Message')], () =>
        conditions(form, session)
          .slice(offset, offset + count)
          .map(({ level, code, message }) => [level, code, message]),
      );
    }
    case 'COUNT ( * )': {
      const kind = cursor.expect('WARNINGS', 'ERRORS');
      const heading = `@@session.${kind === 'ERRORS' ? 'error' : 'warning'}_count`;
      return listing([field(heading, INT8)], () => [[BigInt(conditions(kind, session).length)]]);
    }
    case 'CREATE TABLE': {
      const { database, table: name = '' } = readTable(cursor);
      return listing([field('Table'), field('Create Table')], async (signal) => {
        const table = await catalog.table(
          await catalog.databaseName(session.chosenDatabase(database), signal),
          name,
          signal,
        );
        return [[table.name, createTable(table)]];
      });
    }
    case 'CREATE DATABASE':
    case 'CREATE SCHEMA': {
      cursor.accept('IF NOT EXISTS');
      const given = cursor.path().join('.');
      return listing([field('Database'), field('Create Database')], async (signal) => {
        const name = await catalog.databaseName(given, signal);
        return [[name, createDatabase(name)]];
      });
    }
    case 'GRANTS': {
      cursor.accept('FOR CURRENT_USER ( )', 'FOR CURRENT_USER');
      const { user } = session.login;
      return listing([field(`Grants for ${user}@%`)], () => [
        [`GRANT SELECT ON *.* TO ${quoteName(user)}@\`%\``],
      ]);
    }
  }
}

function conditions(kind: 'WARNINGS' | 'ERRORS', { diagnostics }: ClientSession): Condition[] {
  diagnostics.keepPrevious();
  return diagnostics.current.filter(({ level }) => kind === 'WARNINGS' || level === 'Error');
}
