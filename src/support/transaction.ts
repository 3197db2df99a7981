import { AsyncLocalStorage } from 'node:async_hooks';

const storage = new AsyncLocalStorage<object | undefined>();

/** For a provider of your own: what the call that is running was given by `auth.within()`, if anything. */
export function currentTransaction(): object | undefined {
  return storage.getStore();
}

/** Runs `work` for `auth.within(transaction)`. With `undefined` it leaves the transaction, as an event listener's calls must. */
export function joining<T>(transaction: object | undefined, work: () => T): T {
  return storage.getStore() === transaction ? work() : storage.run(transaction, work);
}
