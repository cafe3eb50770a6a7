import { difference } from '../../support/judge.js';

/** From best to worst. A query's verdict is the worse of its two runs. */
export const VERDICTS = {
  same: 'same answer',
  spared: 'data error in the judge alone',
  invalid: 'rejected by the judge',
  refused: 'refused (0A000)',
  raised: 'data error in nirv alone',
  differing: 'differing',
};

export const isDataError = ({ error }) => error?.startsWith('22') ?? false;

function withoutScale(outcome) {
  const trim = (cell, at) =>
    cell?.includes('.') && outcome.columns[at].endsWith(':1700') ? cell.replace(/\.?0*$/, '') : cell;
  return outcome.error ? outcome : { ...outcome, rows: outcome.rows.map((row) => row.map(trim)) };
}

/** SQL leaves open which rows an expression is tried on, and so whether a data error arises, and which. */
export function verdictOn(expected, actual, { node, looseScale }) {
  if (expected.error && !isDataError(expected)) return { verdict: 'invalid', fault: expected.message };
  if (isDataError(expected) && isDataError(actual)) return { verdict: 'same' };
  if (isDataError(expected) && !actual.error) return { verdict: 'spared' };
  const [left, right] = [expected, actual].map((each) => (looseScale ? withoutScale(each) : each));
  const fault = difference(left, right, { ordered: node.ordered });
  if (!fault) return { verdict: 'same' };
  if (actual.error === '0A000') return { verdict: 'refused', fault };
  return { verdict: isDataError(actual) ? 'raised' : 'differing', fault };
}

export function worse(a, b) {
  const order = Object.keys(VERDICTS);
  return order.indexOf(b.verdict) > order.indexOf(a.verdict) ? b : a;
}

/** The errors that docs/sql.md lists, and that the generator can reach. */
const LISTED = [
  /^a subquery in the condition of a FULL JOIN is not supported/,
  /^a FULL JOIN that reads columns of an enclosing query is not supported/,
  // `extract` of an infinite date.
  /^nirv cannot hold -?Infinity in a numeric of fixed scale/,
];

/** Whether a failure is a listed error, or a query that PostgreSQL itself rejects. */
export function isExplained({ verdict, actual }) {
  return (
    verdict === 'invalid' || (verdict !== 'differing' && LISTED.some((each) => each.test(actual.message)))
  );
}
