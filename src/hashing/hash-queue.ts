import { availableParallelism } from 'node:os';
import { AuthException } from '../support/errors.js';

/** Keeps hashing from taking all of libuv's pool, which file reads and DNS look-ups share. */
export class HashQueue {
  static readonly threads = Math.max(
    1,
    Math.min((Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1, availableParallelism()),
  );

  #running = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(readonly maxWaiting: number) {}

  get isFull(): boolean {
    return this.#running >= HashQueue.threads && this.#waiting.length >= this.maxWaiting;
  }

  async run<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.isFull) throw busy();
    if (this.#running < HashQueue.threads) this.#running++;
    else await new Promise<void>((go) => this.#waiting.push(go));
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}

export function busy(): AuthException {
  return new AuthException('auth_busy', 'Too many logins at once. Try again shortly.');
}
