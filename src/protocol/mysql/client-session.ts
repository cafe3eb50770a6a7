import type { TLSSocket } from 'node:tls';
import type { Client, Parameter, Result, Session } from '../../engine/index.js';
import { Catalog } from './catalog/catalog.js';
import { systemConnectors } from './catalog/system-databases.js';
import {
  charsetNamed,
  charsetOfCollation,
  FIRST_0900_COLLATION_ID,
  SERVER_COLLATION,
  UTF8MB4,
  type Charset,
} from './charsets.js';
import { Status } from './codes.js';
import { Diagnostics } from './diagnostics.js';
import { Er, MysqlError } from './errors.js';
import type { Login } from './handshake.js';
import type { ResultEncoding, Summary } from './responses.js';
import type { Server } from './server.js';
import { SERVER_VERSION } from './server-identity.js';
import { SYSTEM_VARIABLES, type VariableValue } from './system-variables.js';
import { Transactions } from './transactions.js';
import { asParameter, Variables, type Change } from './variables.js';

/** What MySQL keeps for a client between statements, around the engine's own session. */
export class ClientSession {
  readonly engine: Session;
  readonly catalog: Catalog;
  readonly variables: Variables;
  readonly transactions: Transactions;
  readonly diagnostics = new Diagnostics();
  database: string | undefined;
  /** Whether the client has named one of MySQL 8's collations. An older one may fail on an id that it does not know. */
  knowsNewCollations: boolean;
  private lastInsertId = 0n;
  private lastRowCount = -1n;

  constructor(
    readonly server: Server,
    readonly id: number,
    readonly login: Login,
    readonly client: Client,
    readonly secure: TLSSocket | undefined,
  ) {
    const { name } = charsetOfCollation(login.collationId);
    this.knowsNewCollations = login.collationId >= FIRST_0900_COLLATION_ID;
    this.variables = new Variables({
      character_set_client: name,
      character_set_connection: name,
      character_set_results: name,
      max_connections: BigInt(server.config.max_connections),
      port: BigInt(server.port),
      have_ssl: server.config.tls_config ? 'YES' : 'NO',
      max_allowed_packet: BigInt(server.engine.config.limits.max_message_bytes),
      max_prepared_stmt_count: BigInt(server.engine.config.limits.max_prepared_statements),
      read_only: !server.engine.sources.some(({ writable }) => writable),
    });
    this.engine = server.engine.session({
      dialect: 'mysql',
      client,
      connectors: systemConnectors(this),
      variable: (reference) => this.valueOf(reference),
      onNotice: (notice) => this.diagnostics.warn(notice),
    });
    this.transactions = new Transactions(this.engine, this.variables);
    this.catalog = new Catalog(server.engine, this.engine);
  }

  /** What the client's text is in. */
  get charset(): Charset {
    return charsetNamed(String(this.variables.get('character_set_client')));
  }

  get encoding(): ResultEncoding {
    // NULL and binary ask for text as it is stored.
    const name = String(this.variables.get('character_set_results') ?? 'binary');
    const charset = name === 'binary' ? UTF8MB4 : charsetNamed(name);
    return {
      charset,
      collationId: charset === UTF8MB4 && this.knowsNewCollations ? SERVER_COLLATION.id : charset.collationId,
    };
  }

  summary(flags = 0): Summary {
    const autocommit = this.variables.get('autocommit') ? Status.autocommit : 0;
    const inTransaction = this.engine.transactionStatus === 'idle' ? 0 : Status.inTransaction;
    return { status: flags | autocommit | inTransaction, warnings: this.diagnostics.current.length };
  }

  async use(name: string, signal: AbortSignal): Promise<void> {
    const database = await this.catalog.databaseName(name, signal);
    this.engine.set('search_path', `"${database.replaceAll('"', '""')}"`);
    this.database = database;
  }

  /** The database that a statement names, or else the one in use. */
  chosenDatabase(named: string | undefined): string {
    const database = named ?? this.database;
    if (database !== undefined) return database;
    throw new MysqlError(Er.noDatabase, 'No database selected', {
      hint: 'Each connector is a database: SHOW DATABASES lists them, and USE picks one.',
    });
  }

  noteResult({ columns, rowCount, generatedKey }: Result): void {
    this.lastInsertId = generatedKey ?? this.lastInsertId;
    this.lastRowCount = BigInt(rowCount ?? (columns ? -1 : 0));
  }

  apply(change: Change): void {
    const setting = SYSTEM_VARIABLES.get(change.name)?.setting?.(change.value);
    if (setting) this.engine.set(...setting);
    this.variables.set(change);
  }

  private valueOf(reference: string): Parameter | undefined {
    if (reference.startsWith('@') && !reference.startsWith('@@'))
      return this.variables.getUser(reference.slice(1));
    const value = this.builtIn(reference);
    return value === undefined ? undefined : asParameter(value);
  }

  private builtIn(reference: string): VariableValue | undefined {
    const { previous } = this.diagnostics;
    switch (reference) {
      case 'connection_id()':
        return BigInt(this.id);
      case 'database()':
      case 'schema()':
        return this.database ?? null;
      case 'user()':
      case 'session_user()':
      case 'system_user()':
        return `${this.login.user}@${this.client.peer.address}`;
      case 'current_user()':
        return `${this.login.user}@%`;
      case 'current_role()':
        return 'NONE';
      case 'version()':
        return SERVER_VERSION;
      case 'last_insert_id()':
        return this.lastInsertId;
      case 'row_count()':
        return this.lastRowCount;
      case '@@warning_count':
        return BigInt(previous.length);
      case '@@error_count':
        return BigInt(previous.filter(({ level }) => level === 'Error').length);
      default:
        return reference.startsWith('@@') ? this.variables.get(reference.slice(2)) : undefined;
    }
  }
}
