import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const SAMPLES = 16;
/** In milliseconds: what we assume before the first sign-up, and the longest that we wait. */
const [FIRST_GUESS, LONGEST] = [25, 2000];

/** Storing a user takes time, which would show that the address was free. So a taken address waits as long. */
export class EvenPace {
  #durations: number[] = [];

  /** A sign-up that began at `start` has stored its user. */
  noteSince(start: number): void {
    this.#durations = [...this.#durations, Math.min(performance.now() - start, LONGEST)].slice(-SAMPLES);
  }

  /** Waits until as much time has passed since `start` as one of the latest sign-ups took. */
  async waitFrom(start: number): Promise<void> {
    const duration = this.#durations[randomInt(this.#durations.length || 1)] ?? FIRST_GUESS;
    await sleep(Math.max(0, start + duration - performance.now()));
  }
}
