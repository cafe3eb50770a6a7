/** Plans as steps and as text, for EXPLAIN. */
import { isOperator } from '../../sql/functions/definition.js';
import { isConstant, reference } from '../../sql/plan/expression.js';
import type { AggregateCall, Assignment, Expression, Plan, PlanOf, SortKey } from '../../sql/plan/nodes.js';
import { expressionsOf, inputsOf, nodesOf, subqueriesIn } from '../../sql/plan/traverse.js';
import { isNumber, typeName } from '../../sql/types/sql-type.js';
import { formatValue } from '../../sql/values/text.js';
import { bare } from '../../sql/writer/context.js';
import { quoteString } from '../../sql/writer/quote.js';
import { unwidened } from './properties.js';

/** One box of a plan's picture. */
export interface Step {
  readonly title: string;
  readonly notes: readonly string[];
  /** The connector that runs it. Absent for a local step. */
  readonly source?: string;
  /** A file that the local engine reads itself. */
  readonly isInPlace?: boolean;
  /** What the source sent. */
  readonly sent?: {
    readonly rows: number;
    readonly bytes: number;
    readonly milliseconds: number;
    readonly reads: number;
  };
  readonly inputs: readonly Step[];
}

export type DescribeFragment = (fragment: PlanOf<'fragment'>) => Omit<Step, 'inputs'>;

const JOINS = { inner: 'Join', left: 'Left join', full: 'Full join', semi: 'Semi join', anti: 'Anti join' };
const MOST_VALUES_SHOWN = 8;

function allNodes(plan: Plan): Plan[] {
  return nodesOf(plan).flatMap((node) => (node.kind === 'fragment' ? allNodes(node.plan) : [node]));
}

class Explainer {
  /** Table columns go by their table's alias, and keys and aggregates by what they compute. */
  private readonly names = new Map<number, () => string>();

  constructor(
    root: Plan,
    private readonly describe: DescribeFragment,
  ) {
    for (const node of allNodes(root)) {
      if (node.kind === 'scan')
        for (const { column } of node.columns)
          this.names.set(column.id, () => `${node.alias}.${column.name}`);
      if (node.kind === 'aggregate')
        for (const { column, call } of node.aggregates) this.names.set(column.id, () => this.call(call));
      const items = node.kind === 'aggregate' ? node.keys : node.kind === 'project' ? node.items : [];
      for (const { column, expression } of items) {
        const renames =
          expression.kind === 'column' ? expression.column.id !== column.id : column.name === 'key';
        if (renames) this.names.set(column.id, () => this.expression(expression));
      }
    }
  }

  step(node: Plan): Step {
    const own =
      node.kind === 'fragment'
        ? this.describe(node)
        : {
            title: this.title(node),
            ...(node.kind === 'scan' && { source: node.connector, isInPlace: true }),
            notes: node.keptLocal ? [`local: ${node.keptLocal}`] : [],
          };
    const subqueries = expressionsOf(node)
      .flatMap(subqueriesIn)
      .map((plan) => ({ title: 'Subquery', notes: [], inputs: [this.step(plan)] }));
    return { ...own, inputs: [...inputsOf(node).map((input) => this.step(input)), ...subqueries] };
  }

  private title(node: Exclude<Plan, { kind: 'fragment' }>): string {
    const assigned = (items: readonly Assignment[]): string =>
      this.list(items.map(({ expression }) => expression));
    switch (node.kind) {
      case 'scan':
        return `${node.table.name} (${node.columns.map(({ source }) => source.name).join(', ')})`;
      case 'values':
        return `Values (${node.rows.length} ${node.rows.length === 1 ? 'row' : 'rows'})`;
      case 'filter':
        return `Filter ${this.list([node.condition])}`;
      case 'project':
        return `Project ${assigned(node.items)}`;
      case 'join':
        return (
          JOINS[node.type] + (isConstant(node.condition, true) ? '' : ` on ${this.list([node.condition])}`)
        );
      case 'aggregate': {
        if (node.aggregates.length === 0 && !node.sets) return `Distinct ${assigned(node.keys)}`;
        const keys =
          node.keys.length === 0
            ? ''
            : ` by ${assigned(node.keys)}${node.sets ? ` in ${node.sets.length} sets` : ''}`;
        return `Aggregate ${node.aggregates.map(({ call }) => this.call(call)).join(', ')}${keys}`;
      }
      case 'window':
        return `Window ${node.functions.map(({ call }) => this.call(call)).join(', ')}`;
      case 'unnest':
        return `Unnest ${assigned(node.arrays)}`;
      case 'sort':
        return `Sort by ${this.order(node.keys)}`;
      case 'limit':
        if (node.isBarrier) return 'Row filter';
        return `Limit ${node.count ?? 'all'}${node.offset > 0n ? ` offset ${node.offset}` : ''}`;
      case 'union':
        return 'Union all';
      case 'with':
      case 'recursive':
      case 'cte':
        return `${{ with: 'With', recursive: 'Recursive', cte: 'Read' }[node.kind]} ${node.name.replace(/#\d+$/, '')}`;
    }
  }

  private list(expressions: readonly Expression[]): string {
    return expressions.map((each) => bare(this.expression(each))).join(', ');
  }

  private order(keys: readonly SortKey[]): string {
    const nulls = ({ descending, nullsFirst }: SortKey): string =>
      descending === nullsFirst ? '' : ` nulls ${nullsFirst ? 'first' : 'last'}`;
    return keys
      .map((key) => `${this.list([key.expression])}${key.descending ? ' desc' : ''}${nulls(key)}`)
      .join(', ');
  }

  private call({ function: { name }, args, distinct, filter }: AggregateCall): string {
    const list = args.length === 0 && name === 'count' ? '*' : this.list(args);
    return `${name}(${distinct ? 'distinct ' : ''}${list})${filter ? ` filter (${this.list([filter])})` : ''}`;
  }

  private expression(given: Expression): string {
    const node = unwidened(given);
    const text = (each: Expression): string => this.expression(each);
    switch (node.kind) {
      case 'column':
        return this.names.get(node.column.id)?.() ?? node.column.name;
      case 'constant':
        if (node.value === null || typeof node.value === 'boolean') return String(node.value);
        return isNumber(node.type)
          ? formatValue(node.value, node.type)
          : quoteString(formatValue(node.value, node.type));
      case 'call': {
        const name = node.function.name === '~~' ? 'like' : node.function.name.replace(/^nirv_/, '');
        if (!isOperator(node.function.name)) return `${name}(${this.list(node.args)})`;
        return node.args.length === 1
          ? `${name}${node.args.map(text).join('')}`
          : `(${node.args.map(text).join(` ${name} `)})`;
      }
      case 'cast':
        return `${text(node.operand)}::${typeName(node.type)}`;
      case 'compare':
        return `(${text(node.left)} ${node.operator} ${text(node.right)})`;
      case 'and':
      case 'or':
        return `(${node.args.map((arg) => (arg.kind === 'or' || arg.kind === 'and' ? text(arg) : bare(text(arg)))).join(` ${node.kind} `)})`;
      case 'coalesce':
      case 'array':
        return `${node.kind}(${this.list(node.args)})`;
      case 'not':
        return `not ${text(node.operand)}`;
      case 'is-null':
        return `(${text(node.operand)} is null)`;
      case 'in': {
        const values = node.values
          .slice(0, MOST_VALUES_SHOWN)
          .map((value): Expression => ({ kind: 'constant', type: node.operand.type, value }));
        return `(${text(node.operand)} in (${this.list(values)}${node.values.length > values.length ? ', …' : ''}))`;
      }
      case 'case':
        return `case ${node.branches.map(({ when, then }) => `when ${this.list([when])} then ${this.list([then])}`).join(' ')} else ${this.list([node.otherwise])} end`;
      case 'let':
        return `(${text(node.body)} for ${text(reference(node.column))} = ${text(node.value)})`;
      case 'scalar':
      case 'exists':
        return `${node.kind === 'exists' ? 'exists ' : ''}(subquery)`;
      case 'any':
        return `(${text(node.operand)} ${node.operator} any (subquery))`;
    }
  }
}

export function explain(plan: Plan, describe: DescribeFragment): Step {
  return new Explainer(plan, describe).step(plan);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function linesOf({ title, notes, source, sent, inputs }: Step): string[] {
  const branches = inputs.flatMap((input, index) => {
    const [first, rest] = index === inputs.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return linesOf(input).map((line, row) => (row === 0 ? first : rest) + line);
  });
  const figures = sent
    ? [
        `${counted(sent.rows, 'row')}, ${counted(sent.bytes, 'byte')}, ${sent.milliseconds.toFixed(1)} ms${sent.reads === 1 ? '' : `, ${counted(sent.reads, 'read')}`}`,
      ]
    : [];
  return [
    source === undefined ? title : `${source}: ${title}`,
    ...[...notes, ...figures].map((note) => `${inputs.length > 0 ? '│' : ' '}  ${note}`),
    ...branches,
  ];
}
