/** The same numbers for the same seed, so that a failure can be run again. */
export function seededRandom(seed) {
  let state = seed >>> 0 || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
  const below = (limit) => next() % limit;
  const bytes = (length) => Buffer.from(Array.from({ length }, () => below(256)));
  return {
    below,
    bytes,
    pick: (items) => items[below(items.length)],
    /** Signed, of at most `bits` bits. Each length is as likely as any other. */
    integer: (bits) => BigInt.asIntN(1 + below(bits), BigInt(`0x${bytes(16).toString('hex')}`)),
  };
}
