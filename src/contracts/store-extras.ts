import type { AppDatabase } from './app-database.js';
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
  /** The keys that may hold witnesses for these kinds, in batches. `undefined` if the store cannot be listed. */
  scanWitnesses(kinds: readonly string[]): AsyncIterable<RecordKey[]> | undefined;
  /** Removes all under one of those keys. Only for when the copies are gone. */
  removeWitnesses(key: RecordKey): Promise<void>;
}

/** What the stores in this package can do beyond the contract of an `AuthStore`. */
export interface StoreExtras {
  /** Two stores of different media are never the same store. */
  readonly medium?: 'sql' | 'mongodb' | 'redis';
  /** The database that it is in, for the audit log of an app whose providers are all its own. */
  database?(): Promise<AppDatabase>;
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

/** Whether we know that no record vanishes from it before its time. */
export function isDurable(store: object): boolean {
  const { medium } = extrasOf(store);
  return medium === 'sql' || medium === 'mongodb';
}

/** For a long list of ids: how many `get`s may be under way without taking the whole pool. */
export function readsAtOnce(store: object): number {
  return extrasOf(store).sharesReads?.() ? 50 : 2;
}
