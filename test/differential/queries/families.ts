/**
 * The generator's types. `small` integers are safe in arithmetic, and `int` ones may be extreme. Equal
 * `fixed` numerics print alike, where a `numeric` may be 1.0 in one row and 1.00 in the next.
 */
const COMPARABLE = [
  ['small', 'int', 'fixed', 'numeric', 'float'],
  ['text', 'char'],
  ['date', 'timestamp', 'timestamptz'],
  ['bool'],
];

export function comparableWith(family) {
  return COMPARABLE.find((group) => group.includes(family));
}

/** Whether a value of one family may stand where another is wanted. */
export function fits(family, wanted) {
  return family === wanted || family === { int: 'small', numeric: 'fixed' }[wanted];
}

/** The family of a column that mixes values from several expressions. */
export function mixed(family) {
  return family === 'fixed' ? 'numeric' : family;
}
