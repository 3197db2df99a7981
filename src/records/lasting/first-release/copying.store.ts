import type { AuthStore, StoreRecord } from '../../../contracts/auth-store.js';
import { bookkeeping } from '../../../support/bookkeeping.js';
import { mapFew } from '../../../support/map-few.js';
import type { InTurn, RecordStore } from '../lasting-store.js';
import { marked, markOf } from '../../../upgrade/marks.js';
import { Reconciler } from '../../../upgrade/intake.js';

/** The lasting kinds that the first release keeps in `store`. */
export const FIRST_RELEASE_KINDS = ['token', 'totp', 'verified', 'laravel'];

/**
 * Lasting records with a copy in `store`, which is all that an instance of the first release reads and writes.
 * What either release does counts on the other, and a copy that `store` loses is put back.
 */
export class CopyingStore implements RecordStore {
  private readonly reconciler: Reconciler;

  constructor(
    private readonly lasting: AuthStore,
    private readonly store: AuthStore,
    private readonly home: string,
  ) {
    this.reconciler = new Reconciler(lasting, store, home);
  }

  async get(kind: string, id: string): Promise<StoreRecord | null> {
    const [original, copy] = await Promise.all([this.lasting.get(kind, id), this.store.get(kind, id)]);
    return original?.data === copy?.data ? original : this.reconciler.read(kind, id);
  }

  /** As `get`, but it throws if the two cannot be brought to agree. */
  async settle(kind: string, id: string, inTurn?: InTurn): Promise<unknown> {
    const [original, copy] = await Promise.all([this.lasting.get(kind, id), this.store.get(kind, id)]);
    return original?.data === copy?.data || this.reconciler.reconcile(kind, id, inTurn);
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const found = await Promise.all([this.lasting.list(kind, owner), this.store.list(kind, owner)]);
    const [originals, copies] = found.map((all) => new Map(all.map((record) => [record.id, record])));
    const records = await mapFew([...new Set(found.flat().map(({ id }) => id))], (id) => {
      const original = originals!.get(id);
      return original && original.data === copies!.get(id)?.data ? original : this.get(kind, id);
    });
    return records.filter((record): record is StoreRecord => record?.owner === owner);
  }

  async create(record: StoreRecord): Promise<boolean> {
    if (await this.get(record.kind, record.id)) return false;
    const made = marked(record, this.home);
    if (!(await this.lasting.create(made))) return false;
    // If the first release has made one at the same moment, that one stands.
    const stored = await this.reconciler.reconcile(record.kind, record.id);
    return !stored || markOf(stored, this.home)?.life === markOf(made, this.home)!.life;
  }

  async put(record: StoreRecord): Promise<void> {
    // Reading takes in whatever the first release has written, which would otherwise look newer than this write.
    await this.settle(record.kind, record.id);
    await this.lasting.put(marked(record, this.home));
    await this.reconciler.reconcile(record.kind, record.id);
  }

  /** The copy decides, since both releases write to it: so a code works once. */
  async replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    const previous = markOf({ ...record, data: expectedData }, this.home);
    const next = marked(record, this.home, previous);
    const newLife = previous ? undefined : markOf(next, this.home)!.life;
    if (!(await this.reconciler.copies.replace(next, expectedData, newLife))) {
      // If the copy is missing and cannot be put back, this throws. The caller would otherwise try again and again.
      await this.settle(next.kind, next.id);
      return false;
    }
    // Whoever reads the record next takes the change from its copy.
    await bookkeeping('Bringing a change from "store" to the lasting store', async () => {
      if (!(await this.lasting.replace(next, expectedData)))
        await this.reconciler.reconcile(next.kind, next.id);
    });
    return true;
  }

  async delete(kind: string, id: string): Promise<boolean> {
    const record = await this.get(kind, id);
    if (!record) return false;
    const deleted = await this.lasting.delete(kind, id);
    await this.reconciler.removeCopy(record);
    return deleted;
  }
}
