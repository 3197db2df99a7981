import { availableParallelism } from 'node:os';
import { AuthException } from '../support/errors.js';

/** Keeps hashing from taking all of libuv's pool, which file reads and DNS look-ups share. */
export class HashQueue {
  static readonly threads = Math.max(
    1,
    Math.min((Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1, availableParallelism()),
  );

  /** Whether the caller may wait in a second line, whatever the length of the first. Whoever sets it bounds that line. */
  isPreferred = (): boolean => false;

  #running = 0;
  readonly #waiting: (() => void)[] = [];
  readonly #preferred: (() => void)[] = [];
  #isPreferredNext = false;

  constructor(readonly maxWaiting: number) {}

  get freePlaces(): number {
    return HashQueue.threads - this.#running + this.maxWaiting - this.#waiting.length;
  }

  async run<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.#running < HashQueue.threads) this.#running++;
    else {
      const line = this.isPreferred() ? this.#preferred : this.#waiting;
      if (line === this.#waiting && this.freePlaces <= 0) throw busy();
      await new Promise<void>((go) => line.push(go));
    }
    try {
      return await work();
    } finally {
      const next = this.#next();
      if (next) next();
      else this.#running--;
    }
  }

  /** The lines take turns, so that neither can starve the other. */
  #next(): (() => void) | undefined {
    this.#isPreferredNext = !this.#isPreferredNext;
    return (
      (this.#isPreferredNext && this.#preferred.shift()) || this.#waiting.shift() || this.#preferred.shift()
    );
  }
}

export function busy(): AuthException {
  return new AuthException('auth_busy', 'Too many logins at once. Try again shortly.');
}
