import type { StoreRecord } from './auth-store.js';

export type RecordKey = Pick<StoreRecord, 'kind' | 'id'>;

/**
 * The copies of lasting records that earlier releases keep in `store`. Only `upgrade/` uses this. Each copy has a
 * witness, which stays behind when format 1's code deletes the copy, and so tells a deletion from a loss.
 * `life` names the witness, and is new each time a record is made.
 */
export interface Copies {
  /** `false` unless the copy holds `expectedData`. With `life`, it also adds that witness. */
  replace(record: StoreRecord, expectedData: string, life?: string): Promise<boolean>;
  /** Removes the copy and its witness. */
  remove(record: StoreRecord, life: string): Promise<void>;
  /** Whether the copy is gone and its witness is not. */
  wasDeleted(record: StoreRecord, life: string): Promise<boolean>;
}

/** What the stores in this package can do beyond the contract of an `AuthStore`. */
export interface StoreExtras {
  /** Two stores of different media are never the same store. In SQL, no record vanishes by itself. */
  readonly medium?: 'sql' | 'redis';
  /** Whether the reads that are under way at once share a round trip. */
  sharesReads?(): boolean;
  /** The keys of all records of these kinds, in batches. A key may come twice, or have expired. */
  scan?(kinds: readonly string[]): AsyncIterable<RecordKey[]>;
  /** Says how many of them it removed. Call it through `deleteAll`. */
  readonly deleteMany?: (kind: string, ids: readonly string[]) => Promise<number>;
  /** The server's clock, in milliseconds since 1970. `undefined` for an embedded database. */
  time?(): Promise<number | undefined>;
  readonly copies?: Copies;
}

export function extrasOf(store: object): StoreExtras {
  return (store as { gatehouseExtras?: StoreExtras }).gatehouseExtras ?? {};
}

/** For a long list of ids: how many `get`s may be under way without taking the whole pool. */
export function readsAtOnce(store: object): number {
  return extrasOf(store).sharesReads?.() ? 50 : 2;
}
