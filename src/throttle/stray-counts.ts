import type { AuthStore } from '../contracts/auth-store.js';

const MAX_KEYS = 10_000;

/**
 * When a call to the store fails, a count may stay on a counter with no failed attempt behind it, and
 * enough of those would lock an honest user out. Giving one back on suspicion would hand out free guesses.
 * So real failures are counted a second time, apart, and only what exceeds them is ever given back.
 */
export class StrayCounts {
  /** By counter: how many counts this process may have left on it. */
  readonly #suspected = new Map<string, { count: number; until: number }>();

  constructor(private readonly store: AuthStore) {}

  /** Runs a call on a counter, and notes it if it fails. */
  async watch<T>(key: string, window: number, call: () => Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (error) {
      const count = this.#suspectedOn(key) + 1;
      this.#suspected.delete(key);
      this.#suspected.set(key, { count, until: Date.now() + window });
      if (this.#suspected.size > MAX_KEYS) this.#suspected.delete(this.#suspected.keys().next().value!);
      throw error;
    }
  }

  /** Notes that one count in the window that ends at `expiresAt` is a real failure. */
  async confirm(key: string, expiresAt: number): Promise<void> {
    await this.#countFailure(key, expiresAt);
  }

  /** Gives one stray count back, if the counter, which stands at `count`, has one of ours. */
  async giveBack(key: string, count: number, expiresAt: number): Promise<boolean> {
    if (this.#suspectedOn(key) === 0) return false;
    // A store cannot read a counter but by adding to it.
    const failures = await this.#countFailure(key, expiresAt);
    await this.store.decrement(failuresKey(key, expiresAt), failures.expiresAt);
    if (count <= failures.count - 1) return false;
    await this.store.decrement(key, expiresAt);
    const suspected = this.#suspected.get(key);
    if (suspected) suspected.count--;
    return true;
  }

  #countFailure(key: string, expiresAt: number) {
    return this.store.increment(failuresKey(key, expiresAt), Math.max(1, expiresAt - Date.now()));
  }

  #suspectedOn(key: string): number {
    const suspected = this.#suspected.get(key);
    return suspected && suspected.until > Date.now() ? suspected.count : 0;
  }
}

const failuresKey = (key: string, expiresAt: number) => `${key}:failed:${expiresAt}`;
