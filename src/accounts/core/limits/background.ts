import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { AuthService } from '../../../index.js';
import { Turns } from '../../../internal.js';
import { logger } from '../definition/errors.js';

/** For each tenant. Fewer than the smallest common pool has connections. */
const AT_ONCE = 2;
const FIRST_PAUSE = 100;
/** With pauses that double, about a quarter of an hour. */
const MAX_TRIES = 14;
/** How many failed jobs of one tenant may wait for their next try. */
const MAX_RETRYING = 1000;

/** Bounds the work that goes on after a request has been answered. Each tenant has a lane of its own. */
@Injectable()
export class Background implements BeforeApplicationShutdown {
  readonly #lanes = new Lanes(AT_ONCE);
  readonly #retrying = new Tally();
  readonly #running = new AbortController();

  constructor(private readonly auth: AuthService) {
    setMaxListeners(0, this.#running.signal);
  }

  beforeApplicationShutdown(): void {
    this.#running.abort();
  }

  /** Ends early, with `false`, when the app stops. */
  sleep(delay: number): Promise<boolean> {
    return sleep(delay, true, { signal: this.#running.signal, ref: false }).catch(() => false);
  }

  /**
   * Runs `work` once the tenant has room for it. The caller bounds how many wait, and `work` must not wait for a turn
   * itself. Each `step` of a job has a line of its own, so that a flood of new jobs holds up no later step.
   */
  inTurn<T>(work: () => Promise<T>, step: 'start' | 'store' | 'finish' = 'start'): Promise<T> {
    return this.#lanes.run(this.auth.tenant(), work, step);
  }

  /** Tries `work` now and, while that fails, again in the background. It must be safe to repeat. Never throws. */
  async keepTrying(what: string, work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch {
      const tenant = this.auth.tenant();
      if (this.#retrying.of(tenant) >= MAX_RETRYING)
        return logger.error(`${what} failed, and is not tried again: too much else is waiting for that.`);
      this.#retrying.add(tenant, 1);
      void this.#retry(what, work).finally(() => this.#retrying.add(tenant, -1));
    }
  }

  async #retry(what: string, work: () => Promise<unknown>): Promise<void> {
    for (let tries = 1; tries < MAX_TRIES; tries++) {
      if (!(await this.sleep(FIRST_PAUSE * 2 ** (tries - 1))))
        return logger.error(`${what} failed, and is not tried again: the app stops.`);
      try {
        await this.inTurn(work);
        return;
      } catch {
        // The store or the provider has logged why.
      }
    }
    logger.error(`${what} failed ${MAX_TRIES} times, and is not tried again.`);
  }
}

/** Runs a few jobs of each tenant at once. A tenant's lines take turns. */
export class Lanes {
  readonly #lanes = new Map<string | null, Turns>();

  constructor(private readonly atOnce: number) {}

  async run<T>(tenant: string | null, work: () => Promise<T>, line = ''): Promise<T> {
    const lane = this.#lanes.get(tenant) ?? new Turns(this.atOnce);
    this.#lanes.set(tenant, lane);
    try {
      return await lane.run(line, work);
    } finally {
      if (lane.isIdle) this.#lanes.delete(tenant);
    }
  }
}

/** A count for each key, which takes no memory while it is zero. */
export class Tally {
  readonly #counts = new Map<string | null, number>();

  of(key: string | null): number {
    return this.#counts.get(key) ?? 0;
  }

  add(key: string | null, change: 1 | -1): void {
    const count = this.of(key) + change;
    if (count === 0) this.#counts.delete(key);
    else this.#counts.set(key, count);
  }
}
