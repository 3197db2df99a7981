import type { UserProvider } from '../contracts/user-provider.js';
import { batched, loadApart } from '../support/batch.js';
import { currentTransaction } from '../support/transaction.js';
import { fromUserKey } from './user-key.js';

/** Finds a user by key. The look-ups of one turn of the event loop share a call of `retrieveByIds`. */
export function sharedLookUp<U extends object>(
  provider: UserProvider<U>,
  keyOf: (user: U) => string | null,
): (key: string) => Promise<U | undefined> {
  // A key begins with its id's type, which does not count: a database may give the same id as 1 or as '1'.
  async function load(keys: string[]) {
    const ids = keys.map(fromUserKey);
    const found = await provider.retrieveByIds!(ids);
    // A provider that is older than this member may have a method of that name which does something else.
    const users = Array.isArray(found)
      ? found
      : await Promise.all(ids.map(async (id) => provider.retrieveById(id)));
    return new Map(
      users
        .filter((user) => user !== null && user !== undefined)
        .map((user) => [keyOf(user)?.slice(1), user]),
    );
  }

  return batched(
    (keys: string[]) => loadApart(keys, (key) => key.slice(1), load),
    () => currentTransaction() === undefined,
  );
}
