import { busy } from '../hashing/hash-queue.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { tenantName } from '../support/tenant.js';
import { StrayCounts } from './stray-counts.js';
import type { Limit } from './throttle-options.js';

/** One counted attempt. */
export interface Ticket {
  /** Keeps the count for a failure; gives it back otherwise. */
  settle(failed: boolean): Promise<void>;
}

export interface Refusal {
  /** Seconds. */
  retryAfter: number;
}

/** This process's attempts on one counter. */
class AttemptQueue {
  turn: Promise<unknown> = Promise.resolve();
  waiting = 0;
  running = 0;
  settled = 0;
  wake?: () => void;
}

/**
 * Counts an attempt before it runs, so parallel guesses cannot overshoot. When the limit is reached
 * only by attempts still under way here, the next one waits for their outcome: they may be honest.
 */
export class Limiter {
  readonly #queues = new Map<string, AttemptQueue>();
  readonly #strays: StrayCounts;

  constructor(
    private readonly store: AuthStore,
    private readonly maxWaiting: number,
  ) {
    this.#strays = new StrayCounts(store);
  }

  async take(name: string, limit: Limit): Promise<Ticket | Refusal> {
    // The store keeps tenants apart by itself, but what we hold in memory does not.
    const key = tenantName(name);
    const queue = this.#queues.get(key) ?? new AttemptQueue();
    if (queue.waiting >= this.maxWaiting) throw busy();
    this.#queues.set(key, queue);
    queue.waiting++;
    const taken = queue.turn.then(() => this.#takeInTurn(key, limit, queue));
    queue.turn = taken.catch(() => undefined);
    try {
      return await taken;
    } finally {
      queue.waiting--;
      this.#tidy(key, queue);
    }
  }

  async #takeInTurn(key: string, { limit, window }: Limit, queue: AttemptQueue): Promise<Ticket | Refusal> {
    for (;;) {
      const settledBefore = queue.settled;
      const { count, expiresAt } = await this.#strays.watch(key, window, () =>
        this.store.increment(key, window),
      );
      const giveBack = () => this.#strays.watch(key, window, () => this.store.decrement(key, expiresAt));
      if (count <= limit)
        return this.#ticket(key, queue, (failed) =>
          failed ? this.#strays.confirm(key, expiresAt) : giveBack(),
        );
      await giveBack();
      if (queue.settled !== settledBefore) continue;
      if (queue.running > 0) await new Promise<void>((wake) => (queue.wake = wake));
      else if (!(await this.#strays.giveBack(key, count - 1, expiresAt)))
        return { retryAfter: Math.max(1, Math.ceil((expiresAt - Date.now()) / 1000)) };
    }
  }

  #ticket(key: string, queue: AttemptQueue, record: Ticket['settle']): Ticket {
    queue.running++;
    return {
      settle: async (failed) => {
        try {
          await record(failed);
        } finally {
          queue.running--;
          queue.settled++;
          queue.wake?.();
          this.#tidy(key, queue);
        }
      },
    };
  }

  #tidy(key: string, queue: AttemptQueue): void {
    if (queue.waiting === 0 && queue.running === 0) this.#queues.delete(key);
  }
}
