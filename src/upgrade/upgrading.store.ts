import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { readsAtOnce, type StoreExtras } from '../contracts/store-extras.js';
import { deleteAll } from '../records/delete-all.js';
import { hasCatalogue } from '../records/lasting/catalogue.js';
import { FORMAT_1_KINDS } from '../records/lasting/lasting-store.js';
import type { RecordStore } from '../records/records.js';
import { bookkeeping } from '../support/bookkeeping.js';
import { lazy } from '../support/lazy.js';
import { mapFew } from '../support/map-few.js';
import type { Intake } from './intake.js';
import { hasMark } from './marks.js';
import type { Progress } from './progress.js';

/** The lasting store. It asks `store` only for a record that no sweep has reached, and to remove the copy of one that is deleted. */
export class UpgradingStore implements RecordStore {
  readonly gatehouseExtras: StoreExtras = { deleteMany: (kind, ids) => this.deleteMany(kind, ids) };
  /** Whether `store` was once the lasting store too, and so may hold any kind of lasting record. */
  readonly storeWasLasting = lazy(() => hasCatalogue(this.store));

  constructor(
    private readonly lasting: AuthStore,
    readonly store: AuthStore,
    readonly intake: Intake,
    /** Each sweep replaces it. */
    public progress: Progress,
  ) {}

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const found = await this.lasting.get(kind, id);
    return (found ? this.mayBeStale(found) : await this.mayBeLeft(kind)) ? this.intake.read(kind, id) : found;
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const left = (await this.mayBeLeft(kind)) ? await this.store.list(kind, owner) : [];
    const found = new Map((await this.lasting.list(kind, owner)).map((one) => [one.id, one]));
    const unsettled = [
      ...left.filter(({ id }) => !found.has(id)),
      ...[...found.values()].filter((one) => this.mayBeStale(one)),
    ];
    await mapFew(unsettled, async ({ id }) => {
      const record = await this.intake.read(kind, id);
      if (record?.owner === owner) found.set(id, record);
      else found.delete(id);
    });
    return [...found.values()];
  }

  async create(record: StoreRecord): Promise<boolean> {
    await this.takeIn(record.kind, record.id);
    return this.lasting.create(record);
  }

  async put(record: StoreRecord): Promise<void> {
    await this.takeIn(record.kind, record.id);
    await this.lasting.put(record);
  }

  async replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    const { kind, id } = record;
    if (this.mayBeStale({ ...record, data: expectedData })) await this.intake.settle(kind, id);
    if (await this.lasting.replace(record, expectedData)) return true;
    // The caller may have read a record that cannot be moved. This then throws, or they would try again and again.
    await this.takeIn(kind, id);
    return false;
  }

  async delete(kind: string, id: string): Promise<boolean> {
    return (await this.deleteMany(kind, [id])) > 0;
  }

  private async deleteMany(kind: string, ids: readonly string[]): Promise<number> {
    const { lasting, intake, progress } = this;
    await mapFew(ids, (id) => this.takeIn(kind, id));
    if (progress.hasEnded || !FORMAT_1_KINDS.includes(kind)) return deleteAll(lasting, kind, ids);
    const found = await mapFew(ids, (id) => lasting.get(kind, id), readsAtOnce(lasting));
    const removed = await deleteAll(lasting, kind, ids);
    const copied = found.filter(
      (one): one is StoreRecord => one !== null && (progress.hasCopies || hasMark(one)),
    );
    // A copy that stays has a mark, so it brings nothing back, and the next sweep removes it.
    if (copied.length > 0)
      await bookkeeping('Removing a copy from "store"', () =>
        mapFew(copied, (one) => intake.removeCopyOf(one)),
      );
    return removed;
  }

  /** Before a write. A record that stayed in `store` would later pass for a newer one. */
  private async takeIn(kind: string, id: string): Promise<void> {
    if (await this.mayBeLeft(kind)) await this.intake.settle(kind, id);
  }

  /** Whether its copy may be newer. */
  private mayBeStale(record: StoreRecord): boolean {
    return !this.progress.isCompared && hasMark(record);
  }

  /** Whether `store` may hold a record of this kind that the lasting store lacks. */
  private async mayBeLeft(kind: string): Promise<boolean> {
    const { isListed, hasEnded, storeWasLasting } = this.progress;
    if (!isListed && FORMAT_1_KINDS.includes(kind)) return true;
    // A tenant's kinds have a dot, and no sweep lists them.
    const isSwept = isListed && hasEnded && !kind.includes('.');
    return !isSwept && (storeWasLasting ?? this.storeWasLasting());
  }
}
