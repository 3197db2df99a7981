import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { extrasOf } from '../contracts/store-extras.js';
import { ownerId } from '../providers/user-key.js';

/** Whether this is an access token whose user is filed under none of these names. */
export function isOthersToken({ kind, owner, data }: StoreRecord, names: string[]): boolean {
  // A tenant's kind has a dot and a digest after its name.
  const user = /^token(\.|$)/.test(kind) ? /"user":("(?:[^"\\]|\\.)*")/.exec(data)?.[1] : undefined;
  return user !== undefined && !names.some((name) => ownerId(name, JSON.parse(user) as string) === owner);
}

/**
 * `store` as one of several lasting stores may see it: without the tokens of users whose records live elsewhere.
 * A token does not say which guard it is for, so any guard looks it up, and would move it into its own database.
 */
export function withOwnTokensOnly(store: AuthStore, names: string[]): AuthStore {
  const view: AuthStore = {
    get: (kind, id) =>
      store.get(kind, id).then((record) => (record && isOthersToken(record, names) ? null : record)),
    list: (kind, owner) => store.list(kind, owner),
    create: (record) => store.create(record),
    put: (record) => store.put(record),
    replace: (record, expectedData) => store.replace(record, expectedData),
    delete: (kind, id) => store.delete(kind, id),
    increment: (key, window) => store.increment(key, window),
    decrement: (key, expiresAt) => store.decrement(key, expiresAt),
  };
  return Object.assign(view, { gatehouseExtras: extrasOf(store) });
}
