/** Mulberry32, seeded by a list of integers, so that one world or query can be made without those before it. */
export function seeded(...seeds) {
  let state = seeds.reduce(
    (hash, seed) => Math.imul(hash ^ (hash >>> 15) ^ seed, 0x9e3779b1) + 0x7f4a7c15,
    1,
  );
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  const shuffle = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {
    between,
    shuffle,
    chance: (probability) => next() < probability,
    pick: (items) => items[between(0, items.length - 1)],
    sample: (items, count) => shuffle(items).slice(0, count),
    several: (low, high, make) => Array.from({ length: between(low, high) }, (_, index) => make(index)),
    /** Calls one of several `[weight, function]` choices. A weight of `false` is 0. */
    choose(...choices) {
      let left = next() * choices.reduce((sum, [weight]) => sum + Number(weight), 0);
      return choices.find(([weight]) => (left -= Number(weight)) < 0)[1]();
    },
  };
}
