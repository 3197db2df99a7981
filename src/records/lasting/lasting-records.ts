import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { deleteAll } from '../delete-all.js';
import { Records, type Entry, type RecordStore } from '../records.js';
import type { StoreExtras } from '../../contracts/store-extras.js';
import { ownerId } from '../../providers/user-key.js';

/** The records of one provider's users, and the names that they are filed under. */
export interface Filed {
  records: RecordStore;
  names: string[];
}

/**
 * One kind of lasting record, for the users of one provider. `forgetUser` removes a record whose `owner` came from
 * `ownerOf`, or whose `id` came from `idOf`.
 */
export class LastingRecords<T extends object> extends Records<T> {
  readonly #users: () => Users;
  readonly #filed: () => Promise<Filed>;

  /** @internal */
  constructor(kind: string, version: number, users: () => Users, filed: () => Promise<Filed>) {
    super(
      deferred(async () => (await filed()).records),
      kind,
      version,
    );
    this.#users = users;
    this.#filed = filed;
  }

  /** The `owner` for a new record of this user. It follows the users table, whatever the provider is called. */
  async ownerOf(user: object): Promise<string> {
    return (await this.ownersOf(this.#users().keyOf(user)))[0]!;
  }

  /** The `id` of this user's record, for a kind of which a user has at most one. */
  async idOf(user: object): Promise<string> {
    const owners = await this.ownersOf(this.#users().keyOf(user));
    if (owners.length === 1) return owners[0]!;
    return (await Promise.all(owners.map((id) => this.get(id)))).find(Boolean)?.id ?? owners[0]!;
  }

  /** The records that this user owns. */
  async listOf(user: object): Promise<Entry<T>[]> {
    const owners = await this.ownersOf(this.#users().keyOf(user));
    return (await Promise.all(owners.map((owner) => this.list(owner)))).flat();
  }

  /** Whether the entry is owned by the user whom a guard's `serializeUser` named so. */
  async belongsTo({ owner }: Entry<T>, serializedUser: string): Promise<boolean> {
    return owner !== null && (await this.ownersOf(serializedUser)).includes(owner);
  }

  /** @internal More than one where this table's records were filed under the names of several providers. */
  async ownersOf(key: string): Promise<string[]> {
    return (await this.#filed()).names.map((name) => ownerId(name, key));
  }
}

/** Opens the store at each use, since it is chosen only once the app's databases are open. `Records` needs no counters. */
function deferred(open: () => Promise<RecordStore>): AuthStore {
  const store: RecordStore = {
    get: async (kind, id) => (await open()).get(kind, id),
    list: async (kind, owner) => (await open()).list(kind, owner),
    create: async (record) => (await open()).create(record),
    put: async (record) => (await open()).put(record),
    replace: async (record, expectedData) => (await open()).replace(record, expectedData),
    delete: async (kind, id) => (await open()).delete(kind, id),
  };
  const gatehouseExtras: StoreExtras = {
    deleteMany: async (kind, ids) => deleteAll(await open(), kind, ids),
  };
  return Object.assign(store as AuthStore, { gatehouseExtras });
}
