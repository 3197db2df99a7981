import type { SqlAttempt } from '../../contracts/sql-driver.js';

/**
 * Bounds our statements. A library cannot take one back out of its pool's queue, so they wait here,
 * in order, where one that is given up just leaves.
 */
export class Slots {
  readonly #free: number[];
  readonly #waiting = new Set<(slot: number) => void>();

  constructor(count: number) {
    this.#free = Array.from({ length: count }, (_, slot) => slot);
  }

  /** The slot is held until `work` ends, also if the attempt is given up before that. */
  async run<T>(attempt: SqlAttempt, work: (slot: number) => Promise<T>): Promise<T> {
    const slot = this.#free.pop() ?? (await this.#wait(attempt));
    try {
      attempt.onGiveUp = undefined;
      attempt.assertWanted();
      return await work(slot);
    } finally {
      const [next] = this.#waiting;
      if (next && this.#waiting.delete(next)) next(slot);
      else this.#free.push(slot);
    }
  }

  #wait(attempt: SqlAttempt): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve);
      attempt.onGiveUp = () => this.#waiting.delete(resolve) && reject(new Error('Given up.'));
    });
  }
}
