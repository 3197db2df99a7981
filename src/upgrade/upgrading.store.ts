import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { mapFew } from '../support/map-few.js';
import type { RecordStore } from '../records/lasting/lasting-store.js';

/** Lasting records, some of which may still lie in `store` from a time without a lasting store. They move when found. */
export class MovingStore implements RecordStore {
  constructor(
    private readonly lasting: AuthStore,
    private readonly store: AuthStore,
  ) {}

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const found = await this.lasting.get(kind, id);
    if (found) return found;
    const left = await this.store.get(kind, id);
    if (left) await this.move(left);
    // Also where `store` had none: another request may have moved it between our two reads.
    return this.lasting.get(kind, id);
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    await mapFew(await this.store.list(kind, owner), (left) => this.move(left));
    return this.lasting.list(kind, owner);
  }

  async create(record: StoreRecord): Promise<boolean> {
    return !(await this.get(record.kind, record.id)) && this.lasting.create(record);
  }

  put(record: StoreRecord): Promise<void> {
    return this.lasting.put(record);
  }

  replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    return this.lasting.replace(record, expectedData);
  }

  async delete(kind: string, id: string): Promise<boolean> {
    const left = await this.store.delete(kind, id);
    return (await this.lasting.delete(kind, id)) || left;
  }

  private async move(record: StoreRecord): Promise<void> {
    await this.lasting.create(record);
    await this.store.delete(record.kind, record.id);
  }
}
