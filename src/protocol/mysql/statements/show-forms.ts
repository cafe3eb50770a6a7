/** The SHOW statements that are queries over a system table. */

export interface ShowForm {
  readonly from: string;
  /** Each column's heading, and what it shows. */
  readonly columns: Readonly<Record<string, string>>;
  /** The columns of the FULL form, where it has others. */
  readonly fullColumns?: Readonly<Record<string, string>>;
  /** What the statement may or must name, and the column of `from` that holds the database. */
  readonly about?: 'database' | 'table';
  readonly databaseColumn?: string;
  /** The heading that LIKE tests, when it is not the first. */
  readonly liked?: string;
  readonly likeKeepsCase?: boolean;
  /** What orders the rows, when it is not the first column. */
  readonly order?: readonly string[];
}

/** Stands for the heading `Tables_in_NAME`. */
export const TABLES_HEADING = 'Tables_in_';

/** Each item is `Heading`, shown from the column of that name, or `Heading=COLUMN`. */
function headings(list: string): Record<string, string> {
  return Object.fromEntries(
    list.split(/,\s*/).map((item) => {
      const [heading = '', column = `\`${heading.toUpperCase()}\``] = item.split('=');
      return [heading, column];
    }),
  );
}

const INFO = 'information_schema';
const NAME_AND_VALUE = headings('Variable_name, Value=VARIABLE_VALUE');
const COLUMN_START = 'Field=COLUMN_NAME, Type=COLUMN_TYPE';
const COLUMN_REST = 'Null=IS_NULLABLE, Key=COLUMN_KEY, Default=COLUMN_DEFAULT, Extra';
const PROCESS = headings('Id, User, Host, db, Command, Time, State, Info');

const DATABASES: ShowForm = {
  from: `${INFO}.SCHEMATA`,
  columns: headings('Database=SCHEMA_NAME'),
  likeKeepsCase: true,
};

const COLUMNS: ShowForm = {
  from: `${INFO}.COLUMNS`,
  about: 'table',
  columns: headings(`${COLUMN_START}, ${COLUMN_REST}`),
  fullColumns: headings(
    `${COLUMN_START}, Collation=COLLATION_NAME, ${COLUMN_REST}, Privileges, Comment=COLUMN_COMMENT`,
  ),
  order: ['ORDINAL_POSITION'],
};

const INDEXES: ShowForm = {
  from: `${INFO}.STATISTICS`,
  about: 'table',
  columns:
    headings(`Table=TABLE_NAME, Non_unique, Key_name=INDEX_NAME, Seq_in_index, Column_name, Collation, Cardinality,
    Sub_part, Packed, Null=NULLABLE, Index_type, Comment, Index_comment, Visible=IS_VISIBLE, Expression`),
  order: ['NON_UNIQUE', 'INDEX_NAME', 'SEQ_IN_INDEX'],
};

const CHARSETS: ShowForm = {
  from: `${INFO}.CHARACTER_SETS`,
  columns: headings(
    'Charset=CHARACTER_SET_NAME, Description, Default collation=DEFAULT_COLLATE_NAME, Maxlen',
  ),
};

const ROUTINES: ShowForm = {
  from: `${INFO}.ROUTINES`,
  columns:
    headings(`Db=ROUTINE_SCHEMA, Name=ROUTINE_NAME, Type=ROUTINE_TYPE, Definer, Modified=LAST_ALTERED, Created,
    Security_type, Comment=ROUTINE_COMMENT, character_set_client, collation_connection, Database Collation=DATABASE_COLLATION`),
  liked: 'Name',
};

/** By the words that follow SHOW. */
export const SHOW_FORMS: Readonly<Record<string, ShowForm>> = {
  DATABASES,
  SCHEMAS: DATABASES,
  TABLES: {
    from: `${INFO}.TABLES`,
    about: 'database',
    columns: headings(`${TABLES_HEADING}=TABLE_NAME`),
    fullColumns: headings(`${TABLES_HEADING}=TABLE_NAME, Table_type`),
    likeKeepsCase: true,
  },
  'TABLE STATUS': {
    from: `${INFO}.TABLES`,
    about: 'database',
    columns:
      headings(`Name=TABLE_NAME, Engine, Version, Row_format, Rows=TABLE_ROWS, Avg_row_length, Data_length,
      Max_data_length, Index_length, Data_free, Auto_increment, Create_time, Update_time, Check_time,
      Collation=TABLE_COLLATION, Checksum, Create_options, Comment=TABLE_COMMENT`),
    likeKeepsCase: true,
  },
  COLUMNS,
  FIELDS: COLUMNS,
  INDEX: INDEXES,
  INDEXES,
  KEYS: INDEXES,
  VARIABLES: { from: 'performance_schema.session_variables', columns: NAME_AND_VALUE },
  STATUS: { from: 'performance_schema.session_status', columns: NAME_AND_VALUE },
  PROCESSLIST: {
    from: `${INFO}.PROCESSLIST`,
    columns: { ...PROCESS, Info: 'LEFT(INFO, 100)' },
    fullColumns: PROCESS,
  },
  COLLATION: {
    from: `${INFO}.COLLATIONS`,
    columns: headings(
      'Collation=COLLATION_NAME, Charset=CHARACTER_SET_NAME, Id, Default=IS_DEFAULT, Compiled=IS_COMPILED, Sortlen, Pad_attribute',
    ),
  },
  'CHARACTER SET': CHARSETS,
  'CHAR SET': CHARSETS,
  CHARSET: CHARSETS,
  ENGINES: {
    from: `${INFO}.ENGINES`,
    columns: headings('Engine, Support, Comment, Transactions, XA, Savepoints'),
  },
  PLUGINS: {
    from: `${INFO}.PLUGINS`,
    columns: headings(
      'Name=PLUGIN_NAME, Status=PLUGIN_STATUS, Type=PLUGIN_TYPE, Library=PLUGIN_LIBRARY, License=PLUGIN_LICENSE',
    ),
  },
  'PROCEDURE STATUS': ROUTINES,
  'FUNCTION STATUS': ROUTINES,
  TRIGGERS: {
    from: `${INFO}.TRIGGERS`,
    about: 'database',
    databaseColumn: 'TRIGGER_SCHEMA',
    columns:
      headings(`Trigger=TRIGGER_NAME, Event=EVENT_MANIPULATION, Table=EVENT_OBJECT_TABLE, Statement=ACTION_STATEMENT,
      Timing=ACTION_TIMING, Created, sql_mode, Definer`),
    liked: 'Table',
  },
  EVENTS: {
    from: `${INFO}.EVENTS`,
    about: 'database',
    databaseColumn: 'EVENT_SCHEMA',
    columns: headings('Db=EVENT_SCHEMA, Name=EVENT_NAME, Definer, Type=EVENT_TYPE, Status'),
    liked: 'Name',
  },
};
