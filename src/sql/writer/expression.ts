/** Bound expressions as SQL. What is written can stand as an operand without more parentheses. */
import { keepsValue } from '../casts.js';
import { present } from '../errors.js';
import { MIRRORED, type Expression, type ExpressionOf } from '../expression.js';
import { render } from '../functions/definition.js';
import { outputColumns, project, type Plan } from '../plan.js';
import { outerColumns } from '../traverse.js';
import { INT4, isInteger, typeName, type SqlType } from '../types.js';
import { fitsInteger } from '../values/integer.js';
import { bare, chain, mergeScopes, type Scope, type Slot, type WriteContext } from './context.js';
import { Unrenderable, type Counterpart, type DialectName, type KeyPurpose } from './dialect.js';
import { writeLet, writeShortCase, writeUsing } from './repeats.js';

export class ExpressionWriter {
  constructor(
    readonly context: WriteContext,
    private readonly scope: Scope,
  ) {}

  /** A writer that sees these slots too. */
  within(slots: Scope): ExpressionWriter {
    return new ExpressionWriter(this.context, mergeScopes(this.scope, slots));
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
      case 'compare': {
        const purpose = ['=', '<>', 'is not distinct from'].includes(node.operator) ? 'equality' : 'order';
        const operator = this.operator(
          node.operator === 'is not distinct from' ? dialect.notDistinct : node.operator,
          node.left.type,
        );
        return `(${this.key(this.uncast(node.left), purpose)} ${operator} ${this.key(this.uncast(node.right), purpose)})`;
      }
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
        return this.membership(this.key(this.uncast(node.operand), 'equality'), node);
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

  /** What stands for a value where it is compared, grouped or sorted. */
  key(node: Expression, purpose: KeyPurpose): string {
    return writeUsing(this, [node], ([sql = '']) => this.context.dialect.key(sql, node.type, purpose));
  }

  /**
   * A condition whose NULL and FALSE are alike, as in WHERE. A test that hides its column from an index
   * follows a looser one on the bare column.
   */
  condition(node: Expression): string {
    if (node.kind === 'or' || node.kind === 'and')
      return `(${chain(
        node.args.map((arg) => this.condition(arg)),
        node.kind.toUpperCase(),
      )})`;
    const exact = this.write(node);
    const loose = this.prefilter(node);
    return loose === undefined || loose === exact ? exact : `(${bare(loose)} AND ${bare(exact)})`;
  }

  /** The test on the bare column, where the dialect says that it loses no rows. */
  prefilter(node: Expression): string | undefined {
    const { dialect } = this.context;
    const storedIn = (side: Expression): Slot['stored'] => this.slot(this.uncast(side))?.stored;
    const bareKey = ({ sql, source }: NonNullable<Slot['stored']>): string =>
      dialect.key(sql, source.type, 'equality');
    if (node.kind === 'in') {
      const stored = storedIn(node.operand);
      if (!stored || !dialect.prefilters(stored.source, '=', node)) return undefined;
      const hidden = bareKey(stored) !== this.key(this.uncast(node.operand), 'equality');
      return hidden ? this.membership(bareKey(stored), node) : undefined;
    }
    if (node.kind !== 'compare' || node.operator === 'is not distinct from' || node.operator === '<>')
      return undefined;
    const [stored, other] = [storedIn(node.left), storedIn(node.right)];
    if (!stored)
      return (
        other &&
        this.prefilter({ ...node, operator: MIRRORED[node.operator], left: node.right, right: node.left })
      );
    const counterpart: Counterpart | undefined =
      node.right.kind === 'constant'
        ? { values: [node.right.value] }
        : this.slot(this.uncast(node.right))?.placeholder
          ? { values: [] }
          : other && { column: other.source };
    if (!counterpart || !dialect.prefilters(stored.source, node.operator, counterpart)) return undefined;
    return `(${bareKey(stored)} ${node.operator} ${other ? bareKey(other) : this.key(this.uncast(node.right), 'equality')})`;
  }

  /** Drops a cast that was only there to give both sides of a comparison one type. */
  uncast(node: Expression): Expression {
    if (node.kind === 'cast' && node.operand.type.kind === 'varchar' && node.type.kind === 'text')
      return node.operand;
    if (!this.context.has('mixed comparison')) return node;
    if (node.kind === 'cast' && keepsValue(node.operand.type, node.type)) {
      const stays = this.context.dialect.comparesOnlyAfterCast?.(node.operand.type, node.type);
      return stays ? node : this.uncast(node.operand);
    }
    if (node.kind !== 'constant' || !isInteger(node.type) || node.value === null) return node;
    const value = BigInt(node.value as number | bigint);
    return fitsInteger(value, 'int4') ? { kind: 'constant', type: INT4, value: Number(value) } : node;
  }

  checkType(type: SqlType): void {
    if (!this.context.dialect.computes(type)) this.refuse(`a value of type ${typeName(type)}`);
  }

  refuse(what: string): never {
    throw new Unrenderable(`${this.context.dialect.name} has no exact form of ${what}`);
  }

  operator(operator: string, type: SqlType): string {
    return this.context.dialect.comparison?.(operator, type) ?? operator;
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
      // A source's rules for another zone may not be nirv's, and renderings take it to be UTC.
      if (node.zone !== undefined && node.zone !== 'UTC') return callback();
      const rendering = dialect.scalarRendering
        ? dialect.scalarRendering(definition, args)
        : definition[dialect.name as DialectName];
      const rendered = render(rendering, { sql, args, type, dialect, callback });
      if (rendered === undefined) return callback();
      return dialect.name === 'duckdb' ? dialect.typed(rendered, type) : rendered;
    });
  }

  private membership(sql: string, { operand, values, shipped }: ExpressionOf<'in'>): string {
    const { dialect, bind } = this.context;
    if (shipped && operand.type.kind === 'array') this.refuse('a list of arrays');
    if (shipped) return dialect.membership(sql, operand.type, values, bind);
    const keys = values.map((value) => {
      const item = this.uncast({ kind: 'constant', type: operand.type, value });
      return bare(dialect.key(this.write(item), item.type, 'equality'));
    });
    return `(${sql} ${this.operator('IN', operand.type)} (${keys.join(', ')}))`;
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
    // MySQL takes no LIMIT directly inside IN.
    const direct = key === name && (context.dialect.name !== 'mysql' || !isLimited(node.plan));
    if (!direct && context.dialect.name === 'mysql' && outerColumns(node.plan).size > 0)
      context.needs('correlated derived table');
    const rows = direct
      ? context.subquery(node.plan, scope, context)
      : `SELECT ${bare(key)} FROM (${context.subquery(renamed, scope, context)}) AS ${alias}`;
    const operator = this.operator(node.operator, column.type);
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
