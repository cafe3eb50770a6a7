/** Decides what runs a statement: the engine, or something in this folder. */
import {
  groupStatements,
  tokenize,
  type Engine,
  type Parameter,
  type Session,
} from '../../../engine/index.js';
import { present, unsupported } from '../../../sql/errors.js';
import { TEXT } from '../../../sql/types/sql-type.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import { AttachedTables } from './attached-tables.js';
import { CATALOG, catalogConnector } from './catalog-connector.js';
import { ChangeCounts } from './change-counts.js';
import { localCommand, type Command } from './command.js';
import { readOnlyError } from './failures.js';
import { isWrite, keywordOf } from './keywords.js';
import { Pragmas } from './pragmas.js';
import { queryCommand } from './query-command.js';
import { Transactions } from './transactions.js';

const VERSION: Parameter = { type: TEXT, value: '3.53.0' };

/** A statement is known by its text, so nothing need be freed when a program drops one. */
const MOST_REMEMBERED = 500;

export class Commands {
  readonly transactions: Transactions;
  readonly counts = new ChangeCounts();
  /** No source can be written to. */
  readonly readonly: boolean;
  private readonly session: Session;
  private readonly tables: AttachedTables;
  private readonly pragmas: Pragmas;
  private readonly remembered = new Map<string, Command>();
  private hasTemporary = false;

  constructor(
    engine: Engine,
    file: string,
    private readonly refusesWrites: boolean,
    warn: (message: string) => void,
  ) {
    this.readonly = refusesWrites || !engine.sources.some(({ writable }) => writable);
    this.tables = new AttachedTables(engine, file, warn);
    this.session = engine.session({
      dialect: 'sqlite',
      connectors: { [CATALOG]: catalogConnector(this.tables) },
      variable: (name) => (name === 'sqlite_version()' ? VERSION : this.counts.variable(name)),
      settings: { search_path: this.tables.databases.map(quoteIdentifier).join(', ') },
      onNotice: ({ message, hint }) => warn(hint === undefined ? message : `${message}. ${hint}`),
    });
    this.pragmas = new Pragmas(this.tables);
    this.transactions = new Transactions(this.session);
  }

  async get(sql: string): Promise<Command> {
    const command = this.remembered.get(sql) ?? (await this.make(sql));
    if (this.remembered.size >= MOST_REMEMBERED) this.remembered.clear();
    if (command.parameterNames) this.remembered.set(sql, command);
    return command;
  }

  private async make(sql: string): Promise<Command> {
    const [tokens, another] = groupStatements(tokenize(sql, 'sqlite'));
    if (!tokens) throw new RangeError('The supplied SQL string contains no statements');
    if (another) throw new RangeError('The supplied SQL string contains more than one statement');
    const verb = keywordOf(tokens[0]);
    if (verb === 'pragma') return this.pragmas.command(sql, tokens);
    if (verb === 'attach' || verb === 'detach')
      throw unsupported(verb.toUpperCase(), { hint: 'Each connector in nirv.toml is an attached database.' });
    const writes = isWrite(tokens);
    const reader = !writes || tokens.some((token) => keywordOf(token) === 'returning');
    // A temporary table needs no writable source, and nor do the statements that fill it.
    this.hasTemporary ||= verb === 'create' && keywordOf(tokens[1]).startsWith('temp');
    if (writes && this.readonly && (this.refusesWrites || !this.hasTemporary)) {
      const refusal = localCommand([], () => Promise.reject(readOnlyError()));
      return { ...refusal, reader, readonly: false, parameterNames: undefined };
    }
    const statement = present((await this.session.parse(sql))[0]);
    const { syntax } = statement;
    if (!('TransactionStmt' in syntax))
      return {
        ...queryCommand(statement, tokens, this.session, this.tables, this.counts),
        reader,
        readonly: !writes,
      };
    return localCommand([], () => this.transactions.run(statement, syntax.TransactionStmt).then(() => []));
  }
}
