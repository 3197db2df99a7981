import type { AuthStore } from '../../contracts/auth-store.js';

/** Runs a write when its caller has a connection to spare. */
export type InTurn = (write: () => Promise<unknown>) => Promise<unknown>;

/** An `AuthStore` without the counters. */
export interface RecordStore extends Pick<
  AuthStore,
  'get' | 'list' | 'create' | 'put' | 'replace' | 'delete'
> {
  /** Moves or repairs what `store` holds of this record, where `get` does not do all of that. */
  settle?(kind: string, id: string, inTurn?: InTurn): Promise<unknown>;
}
