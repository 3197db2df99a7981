import { bookkeeping } from '../support/bookkeeping.js';
import { MINUTE } from '../support/duration.js';

/** Removes all that has expired in one place, a batch at a time, and so on one connection. */
export class Pruner {
  #running?: Promise<void>;
  #startedAt = -Infinity;
  #isStopped = false;

  /** `place.prune` removes one batch, and says how much that was. */
  constructor(private readonly place: { prune?(): Promise<number> }) {}

  /** Says how much it removed. */
  async all(): Promise<number> {
    let total = 0;
    for (let removed = 1; removed > 0 && !this.#isStopped; total += removed)
      removed = (await this.place.prune?.()) ?? 0;
    return total;
  }

  /** In the background, once a minute at most. For a tenant's own database: a timer would keep that in memory after the app has let it go. */
  ifDue(): void {
    if (Math.abs(Date.now() - this.#startedAt) >= MINUTE) this.#start();
  }

  /** The function that it gives stops the pruning, and waits for a batch under way. */
  everyMinute(): () => Promise<void> {
    const timer = setInterval(() => this.#start(), MINUTE).unref();
    return async () => {
      this.#isStopped = true;
      clearInterval(timer);
      await this.#running;
    };
  }

  #start(): void {
    this.#startedAt = Date.now();
    this.#running ??= bookkeeping('Removing what has expired', () => this.all()).then(
      () => (this.#running = undefined),
    );
  }
}
