import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { extrasOf, isDurable, type Copies, type RecordKey } from '../contracts/store-extras.js';

const WITNESS = 'copied';

/** Copies in any store, through the methods of the contract. The witness is a record of its own. */
export class PlainCopies implements Copies {
  constructor(private readonly store: AuthStore) {}

  async replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean> {
    if (!(await this.store.replace(record, expectedData))) return false;
    const { expiresAt } = record;
    if (life) await this.store.put({ kind: WITNESS, id: life, owner: null, data: '[1,{}]', expiresAt });
    return true;
  }

  /** The witness goes first, since a witness without its copy says "deleted". */
  async remove({ kind, id }: StoreRecord, life: string): Promise<void> {
    await this.store.delete(WITNESS, life);
    await this.store.delete(kind, id);
  }

  async wasDeleted({ kind, id }: StoreRecord, life: string): Promise<boolean> {
    // An app's own store may have dropped this one record. That must not turn a second factor off.
    if (kind !== 'token' && !isDurable(this.store)) return false;
    // The copy is read again: another instance may have put it and its witness back since our caller looked.
    return (await this.store.get(WITNESS, life)) !== null && (await this.store.get(kind, id)) === null;
  }

  scanWitnesses(): AsyncIterable<RecordKey[]> | undefined {
    return extrasOf(this.store).scan?.([WITNESS]);
  }

  async removeWitnesses({ kind, id }: RecordKey): Promise<void> {
    await this.store.delete(kind, id);
  }
}
