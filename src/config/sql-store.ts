import type { ModuleRef } from '@nestjs/core';
import { findDataSource, type DataSourceRef } from '../adapters/typeorm/data-source.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { DEFAULT_PREFIX } from '../sql/own-tables.js';
import { SqlStore } from '../sql/store/sql.store.js';
import type { Duration } from '../support/duration.js';
import { assertKnownOptions } from '../support/options.js';
import { openDatabase, type DriverRef } from './databases.js';
import type { ProviderDefinition } from './definitions.js';

export interface SqlStoreOptions {
  dataSource?: DataSourceRef;
  /** In place of a DataSource. */
  driver?: DriverRef;
  /** Of the tables' names. Default `'auth_'`. */
  prefix?: string;
  /** Create and upgrade the tables at start-up. Default `true`. */
  migrate?: boolean;
  /** How long a query may wait. Default: the module's `timeout`. */
  timeout?: Duration;
}

/** A store that may need something from the app before it can open. */
export interface StoreDefinition {
  open(modules?: ModuleRef): AuthStore;
  /** @internal `false` where the app creates its tables itself. */
  readonly migrate?: boolean;
}

export function sqlStore(options: SqlStoreOptions = {}): StoreDefinition {
  assertKnownOptions('store', options, ['dataSource', 'driver', 'prefix', 'migrate', 'timeout']);
  const { prefix = DEFAULT_PREFIX, migrate = true, ...database } = options;
  return {
    migrate,
    open: (modules) => new SqlStore(() => openDatabase(modules, database, 'store'), prefix, migrate),
  };
}

/** @internal On the default DataSource. In an app that has none, in the first database that a provider names. */
export function defaultStore(modules: ModuleRef, providers: object[]): AuthStore {
  const first = (providers as Partial<ProviderDefinition>[]).find((one) => one.database ?? one.openStore);
  if (first?.openStore && !findDataSource(modules)) return first.openStore(modules);
  const open = () => openDatabase(modules, (!findDataSource(modules) && first?.database) || {}, 'store');
  return new SqlStore(open, DEFAULT_PREFIX, true);
}
