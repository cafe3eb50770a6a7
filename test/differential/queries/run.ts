/** Generated queries over generated worlds, on nirv and on the judge. A query depends only on the seed, its number and the sources. */
import { expressionsOf, nodesOf, someExpression } from '../../../src/sql/plan/traverse.js';
import { seeded } from '../random.js';
import { Court } from './court.js';
import { byKind, describeCase, TRAITS } from './report.js';
import { drawRestrictions } from './restrictions.js';
import { drawQuery } from './selects.js';
import { shrink } from './shrink.js';
import { print } from './syntax.js';
import { VERDICTS, worse } from './verdict.js';
import { drawWorld } from './world.js';

const QUERIES_A_WORLD = 80;
/** A query that gives no rows shows little, so it is drawn again, up to this many times in all. */
const DRAWS = 4;

function sourceKinds({ mariadb }) {
  const kinds = { pg: 'postgres', pg2: 'postgres', lite: 'sqlite', files: 'files' };
  return mariadb ? { ...kinds, maria: 'mysql', maria2: 'mysql' } : kinds;
}

const hasShippedKeys = (plan) =>
  nodesOf(plan)
    .flatMap(expressionsOf)
    .some((each) => someExpression(each, ({ shipped }) => shipped));

async function tryQuery(court, world, random, alsoOff) {
  let query, expected;
  for (let draw = 0; draw < DRAWS && (draw === 0 || expected.rows?.length === 0); draw++) {
    query = drawQuery(random, world);
    expected = await court.expected(query);
  }
  // A fault that shows with pushdown off is the simpler one to report.
  const off = alsoOff ? await court.hear(query, expected, 'off') : undefined;
  const on = await court.hear(query, expected, 'on');
  const hearing = worse(off ?? on, on);
  const text = print(query.node);
  const traits = {
    withRows: expected.rows?.length > 0,
    federated: court.reads.length + court.files.size > 1,
    shipped: court.reads.some(hasShippedKeys),
    zoned: query.zone !== 'UTC',
    onViews: world.tables.some(({ label, added }) => added && text.includes(`{${label}}`)),
    padsLateral: text.includes('left join lateral'),
  };
  return { query, hearing, traits };
}

/** Takes one failure of each kind in turn, the worst verdicts first. */
function representatives(failures, count) {
  const order = Object.keys(VERDICTS);
  return byKind(failures)
    .flatMap(([, cases]) =>
      cases.map((failure, turn) => ({ failure, turn, rank: order.indexOf(failure.hearing.verdict) })),
    )
    .sort((a, b) => b.rank - a.rank || a.turn - b.turn)
    .slice(0, count)
    .map(({ failure }) => failure);
}

/** Runs the queries with these `numbers`, in `lanes` engines at once. */
export async function runQueries(servers, { seed, numbers, lanes = 2, offEvery = 1, onProgress, onFailure }) {
  const kinds = sourceKinds(servers);
  const counters = [...Object.keys(VERDICTS), 'queries', ...Object.keys(TRAITS)];
  const figures = Object.fromEntries(counters.map((name) => [name, 0]));
  const failures = [];
  const worldOf = (number) => Math.floor(number / QUERIES_A_WORLD);
  const waiting = [...new Set(numbers.map(worldOf))];

  const lane = async () => {
    const court = await Court.open(kinds, servers);
    try {
      while (waiting.length > 0) {
        const index = waiting.shift();
        const world = drawWorld(seed, index, kinds);
        if (servers.restricted) {
          // The judge applies restrictions by changing its tables' rows, so none is a view.
          for (const table of world.tables) delete table.added;
          world.restrictions = drawRestrictions(seeded(seed, index, -1), world.tables);
        }
        await court.load(world);
        for (const number of numbers.filter((each) => worldOf(each) === index)) {
          const { query, hearing, traits } = await tryQuery(
            court,
            world,
            seeded(seed, index, number),
            number % offEvery === 0,
          );
          for (const name of [
            'queries',
            hearing.verdict,
            ...Object.keys(traits).filter((each) => traits[each]),
          ])
            figures[name]++;
          if (!hearing.fault) continue;
          failures.push({ number, world, query, hearing });
          onFailure?.(number, hearing);
        }
        onProgress?.(figures);
      }
    } finally {
      waiting.length = 0;
      await court.close();
    }
  };
  const ends = await Promise.allSettled(Array.from({ length: Math.min(lanes, waiting.length) }, lane));
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
  return { seed, figures, failures: failures.sort((a, b) => a.number - b.number) };
}

/** Shrinks and describes up to `count` failures. */
export async function* smallCases(servers, seed, failures, count) {
  const chosen = representatives(failures, count);
  if (chosen.length === 0) return;
  const court = await Court.open(sourceKinds(servers), servers);
  try {
    for (const failure of chosen) {
      await court.load(failure.world);
      const isNirvs = failure.hearing.verdict !== 'invalid';
      yield describeCase(court, seed, isNirvs ? await shrink(court, failure) : failure);
    }
  } finally {
    await court.close();
  }
}
