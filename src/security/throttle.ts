import { LRUCache } from 'lru-cache';
import { NirvError, SqlState } from '../sql/errors.js';

/** Failures that cost nothing: for one name from one address, and for all names from it. */
const [FREE_FOR_NAME, FREE_FOR_ADDRESS] = [3, 30];
/** Failures that may wait for their answers together. With no bound, guesses sent at once would share one wait. */
const [WAITING_FOR_NAME, WAITING_FOR_ADDRESS] = [5, 30];
const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 8000;

interface Failures {
  readonly count: number;
  /** When each of those that wait is answered. */
  readonly due: readonly number[];
}

const keyOf = (address: string, user: string): string => `${address} ${user.slice(0, 200)}`;

function delayAfter(forName: Failures, forAddress: Failures): number {
  const excess = Math.max(
    forName.count - FREE_FOR_NAME,
    Math.floor((forAddress.count - FREE_FOR_ADDRESS) / 10),
  );
  return excess < 0 ? 0 : Math.min(FIRST_DELAY_MS * 2 ** excess, LONGEST_DELAY_MS);
}

/** Slows those who guess. A right password waits as long as a wrong one, or its speed would give it away. */
export class Throttle {
  private readonly failures = new LRUCache<string, Failures>({ max: 100_000, ttl: 15 * 60_000 });

  /** Throws while too many failures wait. Such an attempt must get this answer whether it is right or wrong. */
  checkRoom(address: string, user: string): void {
    const [forName, forAddress] = [this.of(keyOf(address, user)), this.of(address)];
    if (forName.due.length < WAITING_FOR_NAME && forAddress.due.length < WAITING_FOR_ADDRESS) return;
    throw new NirvError(SqlState.tooManyConnections, 'too many logins from this address have just failed', {
      hint: `Try again in ${LONGEST_DELAY_MS / 1000} s.`,
    });
  }

  /** Takes note of an attempt, and gives the milliseconds to wait before answering it. */
  after(address: string, user: string, succeeded: boolean): number {
    const name = keyOf(address, user);
    const [forName, forAddress] = [this.of(name), this.of(address)];
    const delay = delayAfter(forName, forAddress);
    const withThis = ({ count, due }: Failures): Failures => ({
      count: count + 1,
      due: [...due, performance.now() + delay],
    });
    if (succeeded) this.failures.delete(name);
    else this.failures.set(name, withThis(forName)).set(address, withThis(forAddress));
    return delay;
  }

  private of(key: string): Failures {
    const { count = 0, due = [] } = this.failures.get(key) ?? {};
    return { count, due: due.filter((time) => time > performance.now()) };
  }
}
