import { AsyncLocalStorage } from 'node:async_hooks';
import type { GuardRequest } from './auth-request.js';

/** Knows the request being handled, so that nothing has to be request-scoped. */
export class RequestContext {
  readonly #storage = new AsyncLocalStorage<{ request: GuardRequest; deciding?: string }>();

  run<T>(request: GuardRequest, work: () => T): T {
    return this.find() === request ? work() : this.#storage.run({ request }, work);
  }

  /** For app code that runs while a guard is making up its mind. Asking that guard, it hears "guest". */
  deciding<T>(request: GuardRequest, guard: string, work: () => T): T {
    return this.#storage.run({ request, deciding: guard }, work);
  }

  isDeciding(guard: string): boolean {
    return this.#storage.getStore()?.deciding === guard;
  }

  find(): GuardRequest | undefined {
    return this.#storage.getStore()?.request;
  }

  get(): GuardRequest {
    const request = this.find();
    if (request) return request;
    throw new Error(
      'There is no current request. Call this while handling one, or name it with auth.for(request).',
    );
  }

  /** Until it is disabled, a storage slows every promise in the process. */
  close(): void {
    this.#storage.disable();
  }
}
