import { digest } from '../support/secrets.js';
import { currentTenant, NO_TENANT } from '../support/tenant.js';
import { AuthStore, type StoreCounter, type StoreRecord } from '../contracts/auth-store.js';
import { deleteAll } from './delete-all.js';
import { extrasOf, type StoreExtras } from '../contracts/store-extras.js';
import type { RecordStore } from './records.js';

const currentTag = () => (currentTenant() ?? NO_TENANT).tag;

/** Each tenant has kinds of its own, within the contract's 32 characters. Ids and owners keep their full length. */
function storedKind(kind: string): string {
  const tag = currentTag();
  return tag ? `${kind.slice(0, 9)}.${digest(`${tag}:${kind}`).slice(0, 22)}` : kind;
}

function storedKey(key: string): string {
  const tag = currentTag();
  return tag ? `tenant:${digest(`${tag}:${key}`)}` : key;
}

/** The current tenant's records in a store that tenants share. */
export function tenantRecords(shared: RecordStore): RecordStore & { gatehouseExtras: StoreExtras } {
  const stored = (record: StoreRecord) => ({ ...record, kind: storedKind(record.kind) });
  return {
    gatehouseExtras: { deleteMany: (kind, ids) => deleteAll(shared, storedKind(kind), ids) },
    async get(kind, id) {
      const record = await shared.get(storedKind(kind), id);
      return record && { ...record, kind };
    },
    list: async (kind, owner) =>
      (await shared.list(storedKind(kind), owner)).map((record) => ({ ...record, kind })),
    create: (record) => shared.create(stored(record)),
    put: (record) => shared.put(stored(record)),
    replace: (record, expectedData) => shared.replace(stored(record), expectedData),
    delete: (kind, id) => shared.delete(storedKind(kind), id),
  };
}

/** The `AuthStore` of an app with tenants. Code that runs for no tenant has a part of its own. */
export class TenantStore extends AuthStore {
  readonly gatehouseExtras: StoreExtras;
  readonly #records: RecordStore;

  constructor(readonly shared: AuthStore) {
    super();
    this.#records = tenantRecords(shared);
    this.gatehouseExtras = extrasOf(this.#records);
  }

  get(kind: string, id: string): Promise<StoreRecord | null> {
    return this.#records.get(kind, id);
  }

  list(kind: string, owner: string): Promise<StoreRecord[]> {
    return this.#records.list(kind, owner);
  }

  create(record: StoreRecord): Promise<boolean> {
    return this.#records.create(record);
  }

  put(record: StoreRecord): Promise<void> {
    return this.#records.put(record);
  }

  replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    return this.#records.replace(record, expectedData);
  }

  delete(kind: string, id: string): Promise<boolean> {
    return this.#records.delete(kind, id);
  }

  increment(key: string, window: number): Promise<StoreCounter> {
    return this.shared.increment(storedKey(key), window);
  }

  decrement(key: string, expiresAt: number): Promise<void> {
    return this.shared.decrement(storedKey(key), expiresAt);
  }

  override async start(): Promise<void> {
    await this.shared.start?.();
  }

  override async prune(): Promise<number> {
    return (await this.shared.prune?.()) ?? 0;
  }
}

/** The store as it was configured, with the records of all tenants. */
export function sharedStoreOf(store: AuthStore): AuthStore {
  return store instanceof TenantStore ? store.shared : store;
}
