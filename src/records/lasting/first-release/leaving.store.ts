import type { AuthStore, StoreRecord } from '../../../contracts/auth-store.js';
import { mapFew } from '../../../support/map-few.js';
import type { InTurn, RecordStore } from '../lasting-store.js';
import { Reconciler } from '../../../upgrade/intake.js';

/** For `lastingCopies: false`. It asks `store` only for what the lasting store lacks, and leaves nothing there. */
export class LeavingStore implements RecordStore {
  private readonly reconciler: Reconciler;

  constructor(
    private readonly lasting: AuthStore,
    private readonly store: AuthStore,
    home: string,
  ) {
    this.reconciler = new Reconciler(lasting, store, home, false);
  }

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    return (await this.lasting.get(kind, id)) ?? this.settle(kind, id);
  }

  settle(kind: string, id: string, inTurn?: InTurn): Promise<StoreRecord | null> {
    return this.reconciler.reconcile(kind, id, inTurn);
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    await mapFew(await this.store.list(kind, owner), ({ id }) => this.settle(kind, id));
    return this.lasting.list(kind, owner);
  }

  async create(record: StoreRecord): Promise<boolean> {
    return !(await this.settle(record.kind, record.id)) && this.lasting.create(record);
  }

  async put(record: StoreRecord): Promise<void> {
    await this.settle(record.kind, record.id);
    await this.lasting.put(record);
  }

  replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    return this.lasting.replace(record, expectedData);
  }

  async delete(kind: string, id: string): Promise<boolean> {
    await this.settle(kind, id);
    return this.lasting.delete(kind, id);
  }
}
