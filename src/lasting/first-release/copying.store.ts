import type { AuthStore, StoreRecord } from '../../store/auth-store.js';
import { logger, messageOf } from '../../support/errors.js';
import type { RecordStore } from '../record-store.js';
import { marked, markOf } from './marks.js';
import { Reconciler } from './reconciler.js';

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
    return original?.data === copy?.data ? original : this.reconciler.reconcile(kind, id);
  }

  async list(kind: string, owner: string): Promise<StoreRecord[]> {
    const found = await Promise.all([this.lasting.list(kind, owner), this.store.list(kind, owner)]);
    const ids = new Set(found.flat().map(({ id }) => id));
    const records = await Promise.all([...ids].map((id) => this.get(kind, id)));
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
    await this.get(record.kind, record.id);
    await this.lasting.put(marked(record, this.home));
    await this.reconciler.reconcile(record.kind, record.id);
  }

  /** The copy decides, since both releases write to it: so a code works once. */
  async replace(record: StoreRecord, expectedData: string): Promise<boolean> {
    const previous = markOf({ ...record, data: expectedData }, this.home);
    const next = marked(record, this.home, previous);
    const newLife = previous ? undefined : markOf(next, this.home)!.life;
    if (!(await this.reconciler.copies.replace(next, expectedData, newLife))) return false;
    try {
      if (!(await this.lasting.replace(next, expectedData)))
        await this.reconciler.reconcile(next.kind, next.id);
    } catch (error) {
      logger.warn(`A change has reached "store" only, until its record is next read: ${messageOf(error)}`);
    }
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
