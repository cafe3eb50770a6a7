/** Bound expressions as SQL. */
import { present } from '../errors.js';
import type { Expression, ExpressionOf, Plan } from '../plan/nodes.js';
import { outputColumns, project } from '../plan/plan.js';
import { outerColumns } from '../plan/traverse.js';
import { typeName, type SqlType } from '../types/sql-type.js';
import { writeComparison, writeMembership, writeOperator } from './comparisons.js';
import {
  bare,
  chain,
  mergeScopes,
  type ExpressionWriter,
  type Scope,
  type Slot,
  type WriteContext,
} from './context.js';
import { Unrenderable, type KeyPurpose } from './dialect.js';
import { render } from './rendering.js';
import { writeLet, writeShortCase, writeUsing } from './repeats.js';

export class ScopedWriter implements ExpressionWriter {
  constructor(
    readonly context: WriteContext,
    private readonly scope: Scope,
  ) {}

  within(slots: Scope): ExpressionWriter {
    return new ScopedWriter(this.context, mergeScopes(this.scope, slots));
  }

  slot(node: Expression): Slot | undefined {
    return node.kind === 'column'
      ? present(this.scope.get(node.column.id), `column ${node.column.name}`)
      : undefined;
  }

  write(node: Expression): string {
    const { dialect } = this.context;
    if (node.kind !== 'column') this.checkType(node.type);
    switch (node.kind) {
      case 'column':
        if (this.slot(node)?.stored?.source.onlyFetched)
          this.refuse(`computing with the column ${node.column.name}`);
        return present(this.slot(node)).sql;
      case 'constant':
        return dialect.literal(node.value, node.type);
      case 'call':
        return this.call(node);
      case 'cast':
        return writeUsing(this, [node.operand], ([sql = '']) => {
          const cast = dialect.cast(sql, node);
          return (
            cast ?? this.refuse(`the cast from ${typeName(node.operand.type)} to ${typeName(node.type)}`)
          );
        });
      case 'compare':
        return writeComparison(this, node);
      case 'and':
      case 'or':
        return `(${chain(
          node.args.map((arg) => this.write(arg)),
          node.kind.toUpperCase(),
        )})`;
      case 'not':
        if (node.operand.kind === 'is-null') return `(${this.write(node.operand.operand)} IS NOT NULL)`;
        return `(NOT ${this.write(node.operand)})`;
      case 'is-null':
        return `(${this.write(node.operand)} IS NULL)`;
      case 'in':
        return writeMembership(this, node);
      case 'coalesce':
        return `COALESCE(${this.list(node.args)})`;
      case 'array':
        this.context.needs('arrays');
        return dialect.typed(`(ARRAY[${this.list(node.args)}])`, node.type);
      case 'case': {
        const short = writeShortCase(this, node);
        if (short !== undefined) return short;
        const branches = node.branches.map(
          ({ when, then }) => `WHEN ${bare(this.write(when))} THEN ${bare(this.write(then))}`,
        );
        return `CASE ${branches.join(' ')} ELSE ${bare(this.write(node.otherwise))} END`;
      }
      case 'let':
        return writeLet(this, node);
      case 'scalar':
      case 'exists':
      case 'any':
        return this.subquery(node);
    }
  }

  key(node: Expression, purpose: KeyPurpose): string {
    return writeUsing(this, [node], ([sql = '']) => this.context.dialect.key(sql, node.type, purpose));
  }

  checkType(type: SqlType): void {
    if (!this.context.dialect.computes(type)) this.refuse(`a value of type ${typeName(type)}`);
  }

  refuse(what: string): never {
    throw new Unrenderable(`${this.context.dialect.name} has no exact form of ${what}`);
  }

  private list(nodes: readonly Expression[]): string {
    return nodes.map((node) => bare(this.write(node))).join(', ');
  }

  private call(node: ExpressionOf<'call'>): string {
    const { dialect } = this.context;
    const { function: definition, args, type } = node;
    return writeUsing(this, args, (sql) => {
      const callback = (): string =>
        dialect.callback?.(definition, sql, node) ?? this.refuse(definition.signature);
      // A source's rules for another zone may not be nirv's. A call bound in UTC meets a source in UTC: see `Trace.zoneAt`.
      if (node.zone !== undefined && node.zone !== 'UTC') return callback();
      const call = { name: definition.name, sql, args, type, dialect, callback };
      const rendered = render(dialect.scalarRendering(definition, args), call);
      if (rendered === undefined) return callback();
      return dialect.castsResults ? dialect.typed(rendered, type) : rendered;
    });
  }

  private subquery(node: ExpressionOf<'scalar' | 'exists' | 'any'>): string {
    const { context, scope } = this;
    if (context.dialect.correlates === false && outerColumns(node.plan).size > 0)
      this.refuse('a correlated subquery');
    if (node.kind === 'exists') return `EXISTS (${context.subquery(node.plan, scope, context)})`;
    const column = present(outputColumns(node.plan)[0], 'the column of a subquery');
    if (node.kind !== 'any') {
      if (!givesOneRow(node.plan))
        context.needs('checked scalar subquery', 'a subquery that might give several rows');
      return `(${context.subquery(node.plan, scope, context)})`;
    }
    if (node.operator !== '=') context.needs('quantified comparison', `${node.operator} ANY`);
    const purpose = node.operator === '=' || node.operator === '<>' ? 'equality' : 'order';
    const alias = context.alias('q');
    const name = `${alias}.${context.dialect.identifier('v')}`;
    const key = context.dialect.key(name, column.type, purpose);
    const renamed = project(node.plan, [
      {
        column: { ...column, name: 'v', id: -column.id },
        expression: { kind: 'column', type: column.type, column },
      },
    ]);
    const { refusesLimitInMembership } = context.dialect;
    const direct = key === name && !(refusesLimitInMembership && isLimited(node.plan));
    if (!direct && outerColumns(node.plan).size > 0) context.needs('correlated derived table');
    const rows = direct
      ? context.subquery(node.plan, scope, context)
      : `SELECT ${bare(key)} FROM (${context.subquery(renamed, scope, context)}) AS ${alias}`;
    const operator = writeOperator(this, node.operator, column.type);
    return `(${this.key(node.operand, purpose)} ${operator === '=' ? 'IN' : `${operator} ANY`} (${rows}))`;
  }
}

function isLimited(plan: Plan): boolean {
  return plan.kind === 'limit' || (plan.kind === 'project' && isLimited(plan.input));
}

function givesOneRow(plan: Plan): boolean {
  if (plan.kind === 'project' || plan.kind === 'filter') return givesOneRow(plan.input);
  if (plan.kind === 'limit') return plan.count !== undefined && plan.count <= 1n;
  return plan.kind === 'aggregate' && plan.keys.length === 0;
}
