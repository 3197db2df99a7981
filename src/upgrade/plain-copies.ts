import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { extrasOf, type Absence, type Copies } from '../contracts/store-extras.js';

const WITNESS = 'copied';

/** Copies in any store, through the methods of the contract. The witness is a record of its own. */
export class PlainCopies implements Copies {
  constructor(private readonly store: AuthStore) {}

  /** The copy comes first, since a witness without one says "deleted". */
  async create(record: StoreRecord, life: string): Promise<boolean> {
    if (!(await this.store.create(record))) return false;
    await this.addWitness(record, life);
    return true;
  }

  async replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean> {
    if (!(await this.store.replace(record, expectedData))) return false;
    if (life) await this.addWitness(record, life);
    return true;
  }

  async remove({ kind, id }: StoreRecord, life: string): Promise<void> {
    await this.store.delete(WITNESS, life);
    await this.store.delete(kind, id);
  }

  async explainAbsence({ kind, id }: StoreRecord, life: string): Promise<Absence> {
    // An app's own store may have dropped this one record. That must not turn a second factor off.
    if (kind !== 'token' && !extrasOf(this.store).neverEvicts) return 'lost';
    if (!(await this.store.get(WITNESS, life))) return 'lost';
    // Another request may have put the copy and the witness back since our caller looked.
    return (await this.store.get(kind, id)) ? 'lost' : 'deleted';
  }

  private addWitness({ expiresAt }: StoreRecord, life: string): Promise<void> {
    return this.store.put({ kind: WITNESS, id: life, owner: null, data: '[1,{}]', expiresAt });
  }
}
