/** Decides what runs a statement: the engine, or something in this folder. */
import type { Engine } from '../../../engine/engine.js';
import type { Parameter } from '../../../engine/interface.js';
import { groupStatements, tokenize } from '../../../engine/parser/tokens.js';
import type { Session } from '../../../engine/session.js';
import { present, unsupported } from '../../../sql/errors.js';
import { INT8, TEXT } from '../../../sql/types.js';
import { quoteIdentifier } from '../../../sql/writer/quote.js';
import { AttachedTables } from './attached-tables.js';
import { CATALOG, catalogConnector } from './catalog-connector.js';
import { localCommand, type Command } from './command.js';
import { readOnlyError } from './failures.js';
import { isWrite, keywordOf } from './keywords.js';
import { Pragmas } from './pragmas.js';
import { queryCommand } from './query-command.js';
import { Transactions } from './transactions.js';

const VARIABLES = new Map<string, Parameter>([
  ['sqlite_version()', { type: TEXT, value: '3.53.0' }],
  ['changes()', { type: INT8, value: 0n }],
  ['total_changes()', { type: INT8, value: 0n }],
  ['last_insert_rowid()', { type: INT8, value: 0n }],
]);

/** A statement is known by its text, so nothing need be freed when a program drops one. */
const MOST_REMEMBERED = 500;

export class Commands {
  readonly transactions: Transactions;
  private readonly session: Session;
  private readonly tables: AttachedTables;
  private readonly pragmas: Pragmas;
  private readonly remembered = new Map<string, Command>();

  constructor(engine: Engine, file: string, warn: (message: string) => void) {
    this.tables = new AttachedTables(engine, file, warn);
    this.session = engine.session({
      dialect: 'sqlite',
      connectors: { [CATALOG]: catalogConnector(this.tables) },
      variable: (name) => VARIABLES.get(name),
      settings: { search_path: this.tables.databases.map(quoteIdentifier).join(', ') },
      onNotice: ({ message, hint }) => warn(hint === undefined ? message : `${message}. ${hint}`),
    });
    this.pragmas = new Pragmas(this.tables);
    this.transactions = new Transactions(this.session);
  }

  async get(sql: string): Promise<Command> {
    const command = this.remembered.get(sql) ?? (await this.make(sql));
    if (this.remembered.size >= MOST_REMEMBERED) this.remembered.clear();
    this.remembered.set(sql, command);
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
    if (isWrite(tokens)) {
      const reader = tokens.some((token) => keywordOf(token) === 'returning');
      const refusal = localCommand([], () => Promise.reject(readOnlyError()));
      return { ...refusal, reader, readonly: false, parameterNames: undefined };
    }
    const statement = present((await this.session.parse(sql))[0]);
    const { syntax } = statement;
    if (!('TransactionStmt' in syntax)) return queryCommand(statement, tokens, this.session, this.tables);
    return localCommand([], () => this.transactions.run(statement, syntax.TransactionStmt).then(() => []));
  }
}
