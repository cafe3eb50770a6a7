/** Random typed expressions. A scope is `{ columns, outer, sealed }`; a sealed one holds no subqueries. */
import { quote } from '../storage.js';
import { comparableWith, fits, mixed } from './families.js';
import { list, ofFamily, sql } from './syntax.js';

export const COMPARISONS = ['=', '=', '<>', '<>', '<', '<=', '>', '>='];
const INTERVALS = ['1 day', '1 month', '-1 year', '90 minutes', '24 hours'];
const ZONES = ['UTC', 'Asia/Tokyo', 'America/New_York'];
const LITERAL_TYPES = { int: 'int8', fixed: 'numeric(10,2)', float: 'float8', char: 'text' };

export class Expressions {
  /** `selects` writes the subqueries. */
  constructor(random, values, selects) {
    Object.assign(this, { random, values, selects });
  }

  literal(family) {
    const value = this.random.pick(this.values[LITERAL_TYPES[family] ?? family]);
    const number = value.startsWith('-') ? `(${value})` : value;
    const decimal = value.includes('.') ? number : `${number}::numeric`;
    const forms = {
      small: number,
      int: number,
      fixed: decimal,
      numeric: decimal,
      float: `${number}::float8`,
      bool: value,
      text: quote(value),
      char: `${quote(value)}::char(5)`,
    };
    return ofFamily(family, forms[family] ?? `${family} ${quote(value)}`);
  }

  column(scope) {
    return this.random.pick(scope.outer.length > 0 && this.random.chance(0.1) ? scope.outer : scope.columns);
  }

  /** Mostly a plain column. */
  any(scope, depth) {
    const column = this.column(scope);
    return this.random.chance(0.6) ? column : this.of(column.family, scope, depth);
  }

  of(family, scope, depth) {
    const { random } = this;
    const visible = random.chance(0.15) ? [...scope.columns, ...scope.outer] : scope.columns;
    const columns = visible.filter((column) => fits(column.family, family));
    const deeper = depth > 0 && family !== 'char';
    const next = (wanted = family) => this.of(wanted, scope, depth - 1);
    const node = random.choose(
      [columns.length > 0 && 4, () => random.pick(columns)],
      [0.5, () => this.literal(family)],
      [deeper && 5, () => random.pick(this.operations(family, next, scope, depth))()],
      [deeper && mixed(family) === family && 2, () => this.conditional(family, next, scope, depth)],
      [deeper && mixed(family) === family && 0.35, () => this.tower(family, next, scope)],
      [deeper && this.selects.mayNest(scope) && 1, () => this.selects.scalar(family, scope)],
    );
    return node.family ? node : ofFamily(family, node);
  }

  conditional(family, next, scope, depth) {
    const test = () => this.predicate(scope, depth - 1);
    const extreme = () =>
      this.selects.compared(
        ofFamily(family, sql`${this.random.pick(['greatest', 'least'])}(${next()}, ${next()})`),
      );
    return this.random.choose(
      [3, () => sql`coalesce(${next()}, ${this.literal(family)})`],
      [2, () => sql`coalesce(${next()}, ${next()})`],
      [2, () => sql`case when ${test()} then ${next()} else ${next()} end`],
      [1, () => sql`case when ${test()} then ${next()} end`],
      [1, () => sql`case ${next('small')} when 1 then ${next()} when 2 then ${next()} else ${next()} end`],
      [1, () => sql`nullif(${next()}, ${this.literal(family)})`],
      [1, extreme],
    );
  }

  /** The constructs that use their operand several times, each as the operand of the next. */
  tower(family, next, scope) {
    const { pick, between, several } = this.random;
    const leaf = () => this.of(family, scope, this.random.chance(0.1) ? 1 : 0);
    const key = () => this.of('small', scope, 0);
    const not = () => pick(['', 'not ']);
    const tests = [
      (inner) => sql`${inner} ${not()}between ${pick(['', '', 'symmetric '])}${leaf()} and ${leaf()}`,
      (inner) => sql`${inner} ${not()}in (${list(several(2, 3, leaf))})`,
      (inner) =>
        sql`${inner} ${pick(COMPARISONS)} ${pick(['any', 'all'])} (array[${list(several(2, 3, leaf))}])`,
      (inner) => sql`(${inner}, ${key()}) ${pick(COMPARISONS)} (${leaf()}, ${key()})`,
      (inner) => sql`(${inner}, ${key()}) ${not()}in ((${leaf()}, ${key()}), (${leaf()}, ${key()}))`,
    ];
    const levels = [
      (inner) =>
        sql`case ${inner} ${list(
          several(1, 3, () => sql`when ${leaf()} then ${leaf()}`),
          ' ',
        )} else ${leaf()} end`,
      (inner) => sql`nullif(${inner}, ${leaf()})`,
      (inner) => sql`case when ${pick(tests)(inner)} then ${leaf()} else ${leaf()} end`,
    ];
    return several(2, between(2, 6), () => pick(levels)).reduce(
      (inner, level) => ofFamily(family, sql`(${level(inner)})`),
      next(),
    );
  }

  /** What an outer join must turn to NULL, though it would not be NULL if it were computed after the join. */
  nullable(scope) {
    const { pick, choose } = this.random;
    const own = scope.columns.length > 0;
    const column = pick(own ? scope.columns : scope.outer);
    const { family } = column;
    return choose(
      [scope.outer.length > 0 && 4, () => pick(scope.outer)],
      [2, () => this.literal(family)],
      [own && 2, () => column],
      [
        mixed(family) === family && family !== 'char' && 2,
        () => ofFamily(family, sql`coalesce(${column}, ${this.literal(family)})`),
      ],
      [1, () => ofFamily('bool', sql`(${column} is null)`)],
      [2, () => this.of(family, { ...scope, columns: [...scope.columns, ...scope.outer], sealed: true }, 1)],
    );
  }

  operations(family, next, scope, depth) {
    const { pick, between } = this.random;
    const sign = () => pick(['+', '-']);
    const divisor = () => pick(['2', '3', '(-2)']);
    const moment = () => next(pick(comparableWith('date')));
    const shifted = (value) => sql`(${value} ${sign()} interval '${pick(INTERVALS)}')`;
    const truncated = () => sql`date_trunc('${pick(['year', 'month', 'week', 'day', 'hour'])}', ${next()})`;
    return {
      small: [
        () => sql`(${next()} ${pick(['+', '-', '*'])} ${next()})`,
        () => sql`(${next()} ${sign()} ${between(1, 3)})`,
        () => sql`(${next()} ${pick(['/', '%'])} nullif(${next()}, 0))`,
        () => sql`(${next('int')} % ${divisor()})`,
        () => sql`${pick(['abs', '-'])}(${next()})`,
        () => sql`(${next()})::${pick(['int2', 'int4', 'int8'])}`,
        () => sql`${pick(['length', 'octet_length'])}(${next('text')})`,
        () => sql`strpos(${next('text')}, ${this.literal('text')})`,
        () => sql`(${this.predicate(scope, depth - 1)})::int`,
      ],
      int: [
        () => next('small'),
        () => sql`(${next()} / ${divisor()})`,
        () => sql`(${next()})::int8`,
        () => sql`(${next('date')} - date '2024-01-01')`,
      ],
      fixed: [
        () => sql`(${next()} ${sign()} ${next(pick(['fixed', 'int']))})`,
        () => sql`(${next()} * ${pick([next('small'), '1.5', '0.01'])})`,
        () => sql`(${next('int')})::numeric(24,2)`,
        () => sql`(${next('numeric')})::numeric(28,1)`,
        () => sql`${pick(['round', 'trunc'])}(${next('numeric')}, ${between(0, 2)})`,
        () => sql`${pick(['abs', '-'])}(${next()})`,
        () => sql`extract(${pick(['year', 'month', 'day', 'dow', 'quarter'])} from ${moment()})`,
        () => sql`extract(hour from ${next(pick(['timestamp', 'timestamptz']))})`,
      ],
      numeric: [
        () => next('fixed'),
        () => sql`(${next()} ${sign()} ${next(pick(['numeric', 'int']))})`,
        () => sql`(${next()} * ${next('small')})`,
        () => sql`(${next('fixed')} / ${pick(['4', '3', '0.5'])})`,
        () => sql`${pick(['floor', 'ceil', 'abs'])}((${next()})::numeric)`,
      ],
      // These keep values dyadic and short, so that sums are exact in any order.
      float: [
        () => sql`(${next()} ${sign()} ${next(pick(['float', 'small']))})`,
        () => sql`(${next()} ${pick(['*', '/'])} ${pick(['2', '0.5', '(-4)'])})`,
        () => sql`(${next('small')})::float8`,
        () => sql`${pick(['abs', 'floor', 'ceil', 'round'])}(${next()})`,
      ],
      text: [
        () => sql`${pick(['lower', 'upper'])}(${next()})`,
        () => sql`${pick(['trim', 'rtrim', 'ltrim', 'reverse'])}(${next()})`,
        () => sql`(${next()} || ${next()})`,
        () => sql`concat(${next()}, ${next(pick(['text', 'small']))})`,
        () => sql`substr(${next()}, ${between(-1, 3)}, ${between(0, 3)})`,
        () => sql`${pick(['left', 'right'])}(${next()}, ${between(-1, 3)})`,
        () => sql`replace(${next()}, ${this.literal('text')}, 'x')`,
        () => sql`(${next(pick(['small', 'int', 'fixed', 'char', 'date', 'bool', 'timestamptz']))})::text`,
        () => sql`(${next()})::varchar(2)`,
      ],
      bool: [() => this.predicate(scope, depth - 1)],
      date: [() => sql`(${next()} ${sign()} ${between(1, 60)})`, () => sql`(${moment()})::date`],
      timestamp: [
        () => shifted(next(pick(['date', 'timestamp']))),
        () => sql`(${moment()})::timestamp`,
        () => sql`(${next('timestamptz')} at time zone '${pick(ZONES)}')`,
        truncated,
      ],
      timestamptz: [
        () => shifted(next()),
        () => sql`(${moment()})::timestamptz`,
        () => sql`(${next('timestamp')} at time zone '${pick(ZONES)}')`,
        truncated,
      ],
    }[family];
  }

  /** A family to compare with: mostly the same one. */
  counterpart(family) {
    return this.random.chance(0.75) ? family : this.random.pick(comparableWith(family));
  }

  pattern() {
    const { pick } = this.random;
    const characters = [...pick(this.values.text)].map((each) => each.replace(/[\\%_]/, '\\$&'));
    const [first = '', ...rest] = characters;
    return quote(
      pick([
        `${first}%`,
        `%${rest.join('')}`,
        `%${first}%`,
        `_${rest.join('')}`,
        characters.join(''),
        '_%',
        '__',
      ]),
    );
  }

  predicate(scope, depth) {
    const { pick, choose, several, chance } = this.random;
    const value = this.any(scope, Math.min(depth, 1));
    const family = this.counterpart(value.family);
    const constant = () => this.literal(family);
    const other = () => this.of(family, scope, Math.min(depth, 1));
    const not = () => pick(['', 'not ']);
    const next = () => this.predicate(scope, depth - 1);
    const members = () =>
      list([...several(1, 4, constant), ...(chance(0.15) ? [pick(['null', other()])] : [])]);
    const isText = comparableWith(family).includes('text');
    const node = choose(
      [6, () => sql`${value} ${pick(COMPARISONS)} ${constant()}`],
      [3, () => sql`${value} ${pick(COMPARISONS)} ${other()}`],
      [2, () => sql`${value} is ${not()}null`],
      [1, () => sql`${value} is ${not()}distinct from ${other()}`],
      [2.5, () => sql`${value} ${not()}in (${members()})`],
      [1, () => sql`${value} ${not()}between ${constant()} and ${constant()}`],
      [isText && 5, () => sql`${value} ${not()}${pick(['like', 'like', 'ilike'])} ${this.pattern()}`],
      [value.family === 'bool' && 8, () => value],
      [depth > 0 && 4, () => list(several(2, 3, next), ' or ')],
      [depth > 0 && 1.5, () => list(several(2, 2, next), ' and ')],
      [
        depth > 0 && 1,
        () =>
          list(
            several(2, 2, () => sql`(${list([next(), next()], ' and ')})`),
            ' or ',
          ),
      ],
      [depth > 0 && 1.5, () => sql`not ${next()}`],
      [depth > 0 && 0.7, () => sql`${next()} is ${not()}${pick(['true', 'false'])}`],
      [this.selects.mayNest(scope) && 5, () => this.selects.test(value, scope)],
    );
    return ofFamily('bool', sql`(${node})`);
  }

  /** An equality between columns of two sides, if any two can be compared. */
  link(left, right, operator = '=') {
    const { pick, chance } = this.random;
    const pairs = left.flatMap((a) =>
      right.filter((b) => comparableWith(a.family).includes(b.family)).map((b) => [a, b]),
    );
    if (pairs.length === 0) return undefined;
    const { family } = pick(pairs)[0];
    const alike = pairs.filter(([a, b]) => a.family === b.family && [family, 'text'].includes(a.family));
    const computed = (column) => {
      const wrappers = {
        small: [sql`(${column} + 1)`, sql`coalesce(${column}, 0)`],
        text: [sql`lower(${column})`],
      };
      return chance(0.08) ? pick(wrappers[column.family] ?? [column]) : column;
    };
    const [a, b] = this.random.shuffle(pick(alike.length > 0 && chance(0.6) ? alike : pairs)).map(computed);
    return ofFamily('bool', sql`${a} ${operator} ${b}`);
  }
}
