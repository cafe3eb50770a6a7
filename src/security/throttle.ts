import { LRUCache } from 'lru-cache';

/** Failures that cost nothing: for one name from one address, and for all names from it. */
const [FREE_FOR_NAME, FREE_FOR_ADDRESS] = [3, 30];
const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 8000;

/** Slows those who guess. A right password waits as long as a wrong one, or its speed would give it away. */
export class Throttle {
  private readonly failures = new LRUCache<string, number>({ max: 100_000, ttl: 15 * 60_000 });

  /** Takes note of an attempt, and gives the milliseconds to wait before answering it. */
  after(address: string, user: string, succeeded: boolean): number {
    const name = `${address} ${user.slice(0, 200)}`;
    const [forName = 0, forAddress = 0] = [this.failures.get(name), this.failures.get(address)];
    if (succeeded) this.failures.delete(name);
    else this.failures.set(name, forName + 1).set(address, forAddress + 1);
    const excess = Math.max(forName - FREE_FOR_NAME, Math.floor((forAddress - FREE_FOR_ADDRESS) / 10));
    return excess < 0 ? 0 : Math.min(FIRST_DELAY_MS * 2 ** excess, LONGEST_DELAY_MS);
  }
}
