import type { StoreRecord } from './auth-store.js';

export type RecordKey = Pick<StoreRecord, 'kind' | 'id'>;

/** Why a copy is not in the store. `deleted` needs proof; `unsure` may turn into it within a moment. */
export type Absence = 'deleted' | 'lost' | 'unsure';

/**
 * The copies of lasting records that `store` holds for instances of the first release. Those instances revoke by
 * deleting, so each copy has a witness that tells a deletion from a loss. `life` is new each time a record is made.
 */
export interface Copies {
  /** `false` if there is a copy. */
  create(record: StoreRecord, life: string): Promise<boolean>;
  /** `false` unless the copy holds `expectedData`. Give `life` where that copy belongs to no life, or to another. */
  replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean>;
  /** Removes the copy and its witness. */
  remove(record: StoreRecord, life: string): Promise<void>;
  explainAbsence(record: StoreRecord, life: string): Promise<Absence>;
}

/** What our own stores can do beyond the contract of an `AuthStore`. */
export interface StoreExtras {
  /** The keys of all records of these kinds, in batches. A key may come twice, or have expired. */
  scan?(kinds: readonly string[]): AsyncIterable<RecordKey[]>;
  /** Says how many of them it removed. Call it through `deleteAll`. */
  readonly deleteMany?: (kind: string, ids: readonly string[]) => Promise<number>;
  /** The server's clock, in milliseconds since 1970. `undefined` for an embedded database. */
  time?(): Promise<number | undefined>;
  readonly copies?: Copies;
  /** Set where single records never vanish by themselves. */
  readonly neverEvicts?: boolean;
}

export function extrasOf(store: object): StoreExtras {
  return (store as { gatehouseExtras?: StoreExtras }).gatehouseExtras ?? {};
}
