import type { AuthStore } from '../../contracts/auth-store.js';
import type { RecordStore } from '../records.js';
import type { TableEntry } from './owner-names.js';
import type { UserGroup } from './user-groups.js';

/** The lasting kinds of format 1, which kept them in `store` and listed them in no catalogue. */
export const FORMAT_1_KINDS = ['token', 'totp', 'verified', 'laravel'];

export const SUSPENSION_KIND = 'suspension';

/** A store of lasting records, with what its catalogue says. */
export interface LastingStore {
  id: string;
  store: AuthStore;
  /** Use this to read and write. While an upgrade is under way, it also finds the records that have not moved yet. */
  records: RecordStore;
  kinds: string[];
  tables: Map<UserGroup, TableEntry>;
}

/** Where the lasting records of one provider's users are, and the names that they are filed under. */
export interface Filing {
  lasting: LastingStore;
  names: string[];
}

export interface LastingStores {
  all: LastingStore[];
  byProvider: Map<string, Filing>;
}
