/** PREPARE, EXECUTE and DEALLOCATE. A statement is planned anew each time, with its parameters as constants. */
import type { ExecuteStmt, Node, PrepareStmt } from 'libpg-query';
import { batchToRows } from '../../sql/arrow/decode.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import type { SqlType } from '../../sql/types/sql-type.js';
import type { Description, ExecuteOptions, Limits, Parameter, Result } from '../interface.js';
import { innerStatement } from '../parser/postgres/index.js';
import { bodyOf, describeSyntax, type Statement } from '../parser/statement.js';
import { cast, select } from '../parser/syntax.js';
import { overLimit } from '../parser/text-limits.js';
import { bindTypeName } from '../planner/binder/casts.js';
import { finished } from './results.js';

export interface Prepared extends Description {
  readonly statement: Statement;
}

/** What runs a query or a write. */
export interface Runner {
  describe(statement: Statement, given: readonly SqlType[], signal?: AbortSignal): Promise<Description>;
  execute(statement: Statement, options: ExecuteOptions): Promise<Result>;
}

export class PreparedStatements {
  readonly byName = new Map<string, Prepared>();

  constructor(
    private readonly runner: Runner,
    private readonly deallocateInProtocol: (name: string | undefined) => boolean,
    private readonly limits: () => Limits,
  ) {}

  async prepare(
    { name = '', argtypes = [], query }: PrepareStmt,
    outer: Statement,
    signal: AbortSignal | undefined,
  ): Promise<Result> {
    if (this.byName.has(name))
      throw new NirvError(SqlState.duplicateStatement, `prepared statement "${name}" already exists`);
    if (this.byName.size >= this.limits().max_prepared_statements)
      throw overLimit('the number of prepared statements', 'max_prepared_statements', this.limits());
    const statement = innerStatement(outer, present(query), 'as');
    if ('MergeStmt' in statement.syntax) throw unsupported(describeSyntax(statement.syntax));
    const types = argtypes.map((node) => bindTypeName(present(bodyOf(node, 'TypeName'))));
    this.byName.set(name, { ...(await this.runner.describe(statement, types, signal)), statement });
    return finished('PREPARE');
  }

  named(name = ''): Prepared {
    return this.byName.get(name) ?? missing(name);
  }

  async execute(
    { name = '', params = [] }: ExecuteStmt,
    outer: Statement,
    options: ExecuteOptions,
  ): Promise<Result> {
    const { statement, parameters: types } = this.named(name);
    if (params.length !== types.length) {
      throw new NirvError(
        SqlState.syntaxError,
        `wrong number of parameters for prepared statement "${name}"`,
        {
          detail: `Expected ${types.length} parameters but got ${params.length}.`,
        },
      );
    }
    const parameters = params.length === 0 ? [] : await this.evaluate(params, types, outer, options);
    // Errors get no position, which would point into the text of the PREPARE and not of this EXECUTE.
    return this.runner.execute({ ...statement, positionOf: () => undefined }, { ...options, parameters });
  }

  /** With no name, drops them all. */
  deallocate(name: string | undefined): Result {
    if (name === undefined) this.byName.clear();
    const found = (name !== undefined && this.byName.delete(name)) || this.deallocateInProtocol(name);
    return name === undefined ? finished('DEALLOCATE ALL') : found ? finished('DEALLOCATE') : missing(name);
  }

  private async evaluate(
    nodes: readonly Node[],
    types: readonly SqlType[],
    outer: Statement,
    options: ExecuteOptions,
  ): Promise<Parameter[]> {
    const values = nodes.map((node, index) => {
      const type = present(types[index]);
      return type.kind === 'array' ? cast(node, type.element.kind, [], true) : cast(node, type.kind);
    });
    const { columns = [], batches } = await this.runner.execute(
      { ...outer, syntax: select(values) },
      options,
    );
    const parameters: Parameter[] = [];
    for await (const batch of batches) {
      parameters.push(
        ...columns.map(({ type }, index) => ({
          type,
          value: batchToRows(columns, batch)[0]?.[index] ?? null,
        })),
      );
    }
    return parameters;
  }
}

function missing(name: string): never {
  throw new NirvError(SqlState.invalidStatementName, `prepared statement "${name}" does not exist`);
}
