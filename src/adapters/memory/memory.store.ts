import { AuthStore, type StoreCounter, type StoreRecord } from '../../contracts/auth-store.js';

export class MemoryStore extends AuthStore {
  readonly #records = new Map<string, StoreRecord>();
  readonly #counters = new Map<string, StoreCounter>();

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    return live(this.#records, keyOf(kind, id)) ?? null;
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const now = Date.now();
    return [...this.#records.values()].filter(
      (one) => one.kind === kind && one.owner === owner && one.expiresAt > now,
    );
  }

  async create(record: StoreRecord): Promise<boolean> {
    return this.#write(record, (current) => !current);
  }

  async put(record: StoreRecord): Promise<void> {
    this.#write(record, () => true);
  }

  async replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    return this.#write(record, (current) => current?.data === expectedData);
  }

  async delete(kind: string, id: string): Promise<boolean> {
    const key = keyOf(kind, id);
    return live(this.#records, key) !== undefined && this.#records.delete(key);
  }

  async increment(key: string, window: number): Promise<StoreCounter> {
    const { count, expiresAt } = live(this.#counters, key) ?? { count: 0, expiresAt: Date.now() + window };
    const counter = { count: count + 1, expiresAt };
    this.#counters.set(key, counter);
    return counter;
  }

  async decrement(key: string, expiresAt: number): Promise<void> {
    const counter = this.#counters.get(key);
    if (counter?.expiresAt !== expiresAt) return;
    if (counter.count > 1) this.#counters.set(key, { count: counter.count - 1, expiresAt });
    else this.#counters.delete(key);
  }

  override async prune(): Promise<number> {
    let removed = 0;
    for (const map of [this.#records, this.#counters]) {
      for (const key of map.keys()) if (!live<{ expiresAt: number }>(map, key) && map.delete(key)) removed++;
    }
    return removed;
  }

  #write(record: StoreRecord, allowed: (current?: StoreRecord) => boolean): boolean {
    const key = keyOf(record.kind, record.id);
    if (!allowed(live(this.#records, key))) return false;
    this.#records.set(key, { ...record });
    return true;
  }
}

const keyOf = (kind: string, id: string) => `${kind}:${id}`;

function live<T extends { expiresAt: number }>(map: Map<string, T>, key: string): T | undefined {
  const found = map.get(key);
  return found && found.expiresAt > Date.now() ? found : undefined;
}

/** For tests: it forgets everything at a restart, so production refuses it. */
export function memoryStore(): AuthStore {
  return new MemoryStore();
}
