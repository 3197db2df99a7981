import type { AppDatabase } from '../../contracts/app-database.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import type { Users } from '../../providers/users.js';
import type { Tenant } from '../../support/tenant.js';
import type { RecordStore } from '../records.js';
import type { LastingStore } from './lasting-store.js';
import type { Renames } from './owner-names.js';
import type { UserGroup } from './user-groups.js';

/** What the `originalTenant` option says. */
export interface OriginalTenant {
  original: Tenant | undefined;
  /** `originalTenant: false`: no tenant is meant to keep the records from before. */
  isWaived: boolean;
}

/** Brings in the lasting records that an earlier release, or an earlier set-up, left in `store`. */
export interface Upgrader {
  /** For a lasting store that has no catalogue yet: whether there are records that belong to none of these users. */
  findsStrays(lasting: AuthStore, groups: UserGroup[], kinds: string[]): Promise<boolean>;
  /** For a lasting store that is not `store`. `isAlone` says that the app has no other. */
  recordsOf(lasting: Omit<LastingStore, 'records'>, isAlone: boolean): Promise<RecordStore>;
  start(open: () => Promise<LastingStore[]>): Promise<void>;
  stop(): Promise<void>;
}

export interface LastingOptions {
  /** As all tenants share it. */
  store: AuthStore;
  /** The `lastingStore` option. */
  named?: AuthStore;
  /** For the users of an app's own provider. */
  defaultDatabase(): Promise<AppDatabase | undefined>;
  /** `false` where the app has said that it makes its tables itself. */
  mayCreateTables: boolean;
  providers(): Users[];
  renames: Renames;
  /** Set in an app with tenants. */
  tenants?: OriginalTenant;
  upgrader?: Upgrader;
}
