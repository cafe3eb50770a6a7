import { assert, it } from 'vitest';
import { nativeType } from '../storage.js';
import { claims, computes, expandsToClaim, watchLocally } from './claims.js';
import { inputsOf } from './inputs.js';
import { Trial } from './trial.js';

const ZONE = 'America/New_York';
const MOST_SHOWN = 8;

/** `local` keeps every call in nirv, and reads its columns from PostgreSQL. */
function placeOf(name) {
  return name === 'local' ? { store: 'postgres', pushdown: 'off' } : { store: name, pushdown: 'on' };
}

/** Casts and comparisons go to every source that has their types, since only the dialect knows what it takes. */
function appliesIn(name, { definition }, recipe) {
  if (name === 'local') return true;
  const isOpen =
    !definition ||
    (name === 'postgres'
      ? ['macro', 'set'].includes(definition.kind)
      : definition.kind === 'macro' && expandsToClaim(definition, name));
  const isStorable = recipe.args.every(({ type }) => nativeType(name, type));
  return (isOpen || claims(definition, name)) && computes(name, recipe) && isStorable;
}

async function faultsOf(bench, entry, names, isExpected) {
  const { definition, mayAlwaysFail } = entry;
  const recipes = entry.recipes();
  const reached = new Set();
  const differences = new Map();
  const claimed = names
    .flatMap((name) => (name === 'local' ? ['javascript', 'duckdb'] : name))
    .filter((name) => claims(definition, name) && recipes.some((recipe) => computes(name, recipe)));
  const unreached = () => claimed.filter((name) => !reached.has(name));
  let answers = 0;
  const unwatch = definition && watchLocally(definition, reached);
  try {
    for (const recipe of recipes)
      for (const zone of recipe.zoned ? ['UTC', ZONE] : ['UTC']) {
        await bench.useZone(zone);
        for (const input of inputsOf(recipe))
          for (const name of names.filter(
            (each) => appliesIn(each, entry, recipe) && (input.table || each === 'local'),
          )) {
            if (differences.size >= MOST_SHOWN && unreached().length === 0) continue;
            const trial = await new Trial(bench, definition, recipe.shape, input, {
              ...placeOf(name),
              isExpected,
            }).run();
            if (trial.pushed) reached.add(name);
            answers += trial.answers;
            for (const text of trial.differences)
              differences.set(text, [
                ...(differences.get(text) ?? []),
                `${name} ${input.title}${zone === 'UTC' ? '' : ` in ${zone}`}`,
              ]);
          }
      }
  } finally {
    unwatch?.();
  }

  // The first difference in each place comes before any place's second.
  const listed = [...differences].map(([text, places]) => ({ text, places: places.join('; ') }));
  const turn = (each) => listed.filter(({ places }) => places === each.places).indexOf(each);
  return [
    ...(answers === 0 && !mayAlwaysFail ? ['no input gave an answer to compare: see meanings.ts'] : []),
    ...unreached()
      .map((name) => `its ${name} form was never reached`)
      .filter((text) => !isExpected(`${entry.title}: ${text}`)),
    ...listed
      .toSorted((a, b) => turn(a) - turn(b))
      .slice(0, MOST_SHOWN)
      .map(({ text, places }) => `${text}  [${places}]`),
  ];
}

/**
 * Declares one test for each entry that applies in any of these places: `local`, or a dialect.
 * `isExpected` is given the text of each fault, and says whether this server is known to have it.
 */
export function describeEntries(getBench, entries, names, isExpected = () => false) {
  const applies = (entry) =>
    names.some(
      (name) =>
        name === 'local' ||
        entry
          .recipes()
          .some(
            (recipe) =>
              appliesIn(name, entry, recipe) || (claims(entry.definition, name) && computes(name, recipe)),
          ),
    );
  for (const entry of entries.filter(applies)) {
    it(entry.title, async () => {
      const faults = await faultsOf(getBench(), entry, names, isExpected);
      assert(faults.length === 0, `\n${faults.join('\n')}`);
    });
  }
}
