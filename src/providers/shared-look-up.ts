import type { UserProvider } from '../contracts/user-provider.js';
import { batched } from '../support/batch.js';
import { mapFew } from '../support/map-few.js';
import { currentTransaction } from '../support/transaction.js';
import { fromUserKey } from './user-key.js';

/** Finds a user by key. The look-ups of one turn of the event loop share a call of `retrieveByIds`. */
export function sharedLookUp<U extends object>(
  provider: UserProvider<U>,
  keyOf: (user: U) => string | null,
): (key: string) => Promise<U | undefined> {
  // A key begins with its id's type, and a database may give the same id as 1 or as '1'.
  const idIn = (key: string | null) => key?.slice(1);

  async function load(keys: string[]): Promise<(U | undefined)[]> {
    // The nth request for one user goes into the nth call, so that each gets an object of its own.
    const calls: string[][] = [];
    const counts = new Map<unknown, number>();
    const callOf = keys.map((key) => {
      const call = counts.get(idIn(key)) ?? 0;
      counts.set(idIn(key), call + 1);
      (calls[call] ??= []).push(key);
      return call;
    });
    const found = await mapFew(calls, async (own) => {
      const users = await provider.retrieveByIds!(own.map(fromUserKey));
      return new Map(users.map((user) => [idIn(keyOf(user)), user]));
    });
    return keys.map((key, index) => found[callOf[index]!]!.get(idIn(key)));
  }

  return batched(load, () => currentTransaction() === undefined);
}
