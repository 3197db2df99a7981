import { bindTable } from '../adapters/drizzle/bind-table.js';
import { drizzleDriver } from '../adapters/drizzle/drizzle.driver.js';
import type { ProviderDefinition } from '../config/definitions.js';
import {
  libraryProvider,
  libraryStore,
  type Adapter,
  type Given,
  type LibraryStoreOptions,
  type LibraryTableOptions,
  type PerTenant,
} from '../config/library-providers.js';
import type { StoreDefinition } from '../config/sql-store.js';
import type { GenericUser } from '../contracts/user-provider.js';
import type { Uninferred } from '../support/uninferred.js';

export interface DrizzleProviderOptions<U = object> extends LibraryTableOptions {
  /** What `drizzle()` gives, or its injection token. A function gives each tenant a database of its own. */
  db?: Given<object> | PerTenant<object>;
  table?: { $inferSelect: U };
  /** Relations to load with every user, as `db.query` takes them. */
  with?: object;
}

export interface DrizzleStoreOptions extends LibraryStoreOptions {
  /** What `drizzle()` gives, or its injection token. */
  db: Given<object>;
}

const adapter: Adapter<DrizzleProviderOptions> = {
  key: 'db',
  options: ['table', 'with'],
  driverOf: drizzleDriver,
  bind: bindTable,
};

/** Users from a Drizzle table. `drizzleProvider<UserWithRoles>(…)` gives them a type of your own. */
export function drizzleProvider<U extends object>(options: DrizzleProviderOptions<U>): ProviderDefinition<U>;
export function drizzleProvider<U extends object = GenericUser>(
  options: DrizzleProviderOptions,
): ProviderDefinition<Uninferred<U>>;
export function drizzleProvider(options: DrizzleProviderOptions): ProviderDefinition {
  return libraryProvider(adapter, options);
}

/** Our records, in this database. It is the default where the first provider is a `drizzleProvider`. */
export function drizzleStore(options: DrizzleStoreOptions): StoreDefinition {
  return libraryStore(adapter, options);
}
