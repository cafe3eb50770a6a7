/** The views that describe the server and its sessions. */
import { CHARSETS, SERVER_COLLATION, UTF8MB4, type Charset } from '../charsets.js';
import { shownValue } from '../system-variables.js';
import { STORAGE_ENGINE } from './definitions.js';
import { view, type Row, type View } from './view.js';

/** Reserved in MySQL and not in standard SQL. JDBC asks for them, and tools then quote such names. */
const RESERVED_WORDS =
  `ANALYZE DATABASE DATABASES DELAYED DESCRIBE DISTINCTROW DIV DUAL EXPLAIN FORCE HIGH_PRIORITY
  IGNORE INDEX KEY KEYS KILL LIMIT LOCK LOW_PRIORITY MOD REGEXP RLIKE SCHEMA SCHEMAS SEPARATOR SHOW
  STRAIGHT_JOIN UNSIGNED USE XOR`.split(/\s+/);

const defaultCollation = (charset: Charset): string =>
  charset === UTF8MB4 ? SERVER_COLLATION.name : charset.collation;

const COLLATIONS: readonly Row[] = [
  { charset: UTF8MB4, ...SERVER_COLLATION },
  ...CHARSETS.map((charset) => ({ charset, name: charset.collation, id: charset.collationId })),
].map(({ charset, name, id }) => ({
  COLLATION_NAME: name,
  CHARACTER_SET_NAME: charset.name,
  ID: id,
  IS_DEFAULT: name === defaultCollation(charset) ? 'Yes' : '',
  IS_COMPILED: 'Yes',
  SORTLEN: 1,
  PAD_ATTRIBUTE: name === SERVER_COLLATION.name || name === 'binary' ? 'NO PAD' : 'PAD SPACE',
}));

export const SERVER_VIEWS: readonly View[] = [
  view('CHARACTER_SETS', 'CHARACTER_SET_NAME DEFAULT_COLLATE_NAME DESCRIPTION MAXLEN:int4', () =>
    CHARSETS.map((charset) => ({
      CHARACTER_SET_NAME: charset.name,
      DEFAULT_COLLATE_NAME: defaultCollation(charset),
      DESCRIPTION: charset.description,
      MAXLEN: charset.width,
    })),
  ),
  view(
    'COLLATIONS',
    'COLLATION_NAME CHARACTER_SET_NAME ID:int8 IS_DEFAULT IS_COMPILED SORTLEN:int4 PAD_ATTRIBUTE',
    () => COLLATIONS,
  ),
  view('COLLATION_CHARACTER_SET_APPLICABILITY', 'COLLATION_NAME CHARACTER_SET_NAME', () => COLLATIONS),
  view('ENGINES', 'ENGINE SUPPORT COMMENT TRANSACTIONS XA SAVEPOINTS', () => [
    {
      ENGINE: STORAGE_ENGINE,
      SUPPORT: 'DEFAULT',
      COMMENT: 'Reads each table from its source',
      TRANSACTIONS: 'NO',
      XA: 'NO',
      SAVEPOINTS: 'NO',
    },
  ]),
  view('KEYWORDS', 'WORD RESERVED:int4', () => RESERVED_WORDS.map((word) => ({ WORD: word, RESERVED: 1 }))),
  view('PROCESSLIST', 'ID:int8 USER HOST DB COMMAND TIME:int4 STATE INFO', (_, { server, login }) =>
    server.activitiesOf(login.user).map(({ id, address, database, statement, since }) => ({
      ID: id,
      USER: login.user,
      HOST: address,
      DB: database,
      COMMAND: statement === undefined ? 'Sleep' : 'Query',
      TIME: Math.floor((Date.now() - since) / 1000),
      STATE: statement === undefined ? '' : 'executing',
      INFO: statement,
    })),
  ),
  view('USER_PRIVILEGES', 'GRANTEE TABLE_CATALOG PRIVILEGE_TYPE IS_GRANTABLE', (_, { login }) => [
    { GRANTEE: `'${login.user}'@'%'`, TABLE_CATALOG: 'def', PRIVILEGE_TYPE: 'SELECT', IS_GRANTABLE: 'NO' },
  ]),
];

export const PERFORMANCE_VIEWS: readonly View[] = [
  ...['global', 'session'].flatMap((scope) => [
    view(`${scope}_status`, 'VARIABLE_NAME VARIABLE_VALUE', (_, { server, secure }) =>
      Object.entries(server.status(secure)).map(([name, value]) => ({
        VARIABLE_NAME: name,
        VARIABLE_VALUE: String(value),
      })),
    ),
    view(`${scope}_variables`, 'VARIABLE_NAME VARIABLE_VALUE', (_, { variables }) =>
      Array.from(variables.all, ([name, value]) => ({
        VARIABLE_NAME: name,
        VARIABLE_VALUE: shownValue(value),
      })),
    ),
  ]),
  view(
    'session_connect_attrs',
    'PROCESSLIST_ID:int8 ATTR_NAME ATTR_VALUE ORDINAL_POSITION:int4',
    (_, { server, login }) =>
      server.activitiesOf(login.user).flatMap((activity) =>
        activity.login.attributes.map(([name, value], index) => ({
          PROCESSLIST_ID: activity.id,
          ATTR_NAME: name,
          ATTR_VALUE: value,
          ORDINAL_POSITION: index,
        })),
      ),
  ),
];
