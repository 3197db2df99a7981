import { busy } from '../hashing/hash-queue.js';
import type { AuthStore } from '../store/auth-store.js';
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
class Lane {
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
  readonly #lanes = new Map<string, Lane>();

  constructor(
    private readonly store: AuthStore,
    private readonly maxWaiting: number,
  ) {}

  async take(key: string, limit: Limit): Promise<Ticket | Refusal> {
    const lane = this.#lanes.get(key) ?? new Lane();
    if (lane.waiting >= this.maxWaiting) throw busy();
    this.#lanes.set(key, lane);
    lane.waiting++;
    const taken = lane.turn.then(() => this.#takeInTurn(key, limit, lane));
    lane.turn = taken.catch(() => undefined);
    try {
      return await taken;
    } finally {
      lane.waiting--;
      this.#tidy(key, lane);
    }
  }

  async #takeInTurn(key: string, { limit, window }: Limit, lane: Lane): Promise<Ticket | Refusal> {
    for (;;) {
      const settledBefore = lane.settled;
      const { count, expiresAt } = await this.store.increment(key, window);
      if (count <= limit) return this.#ticket(key, expiresAt, lane);
      await this.store.decrement(key, expiresAt);
      if (lane.settled !== settledBefore) continue;
      if (lane.running === 0) return { retryAfter: Math.max(1, Math.ceil((expiresAt - Date.now()) / 1000)) };
      await new Promise<void>((wake) => (lane.wake = wake));
    }
  }

  #ticket(key: string, expiresAt: number, lane: Lane): Ticket {
    lane.running++;
    return {
      settle: async (failed) => {
        try {
          if (!failed) await this.store.decrement(key, expiresAt);
        } finally {
          lane.running--;
          lane.settled++;
          lane.wake?.();
          this.#tidy(key, lane);
        }
      },
    };
  }

  #tidy(key: string, lane: Lane): void {
    if (lane.waiting === 0 && lane.running === 0) this.#lanes.delete(key);
  }
}
