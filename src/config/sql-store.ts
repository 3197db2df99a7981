import type { ModuleRef } from '@nestjs/core';
import type { Duration } from '../support/duration.js';
import { assertKnownOptions } from '../support/options.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { findDataSource, openDatabase, type DataSourceRef } from '../adapters/typeorm/data-source.js';
import { DEFAULT_PREFIX } from '../sql/store/schema.js';
import { SqlStore } from '../sql/store/sql.store.js';

export interface SqlStoreOptions {
  dataSource?: DataSourceRef;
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
  assertKnownOptions('store', options, ['dataSource', 'prefix', 'migrate', 'timeout']);
  const { dataSource, prefix = DEFAULT_PREFIX, migrate = true, timeout } = options;
  return {
    migrate,
    open: (modules) =>
      new SqlStore(() => openDatabase(modules, dataSource, 'store', { timeout }), prefix, migrate),
  };
}

/** On the default DataSource; in an app with only named ones, on `fallback`. */
export function defaultStore(modules: ModuleRef, fallback: DataSourceRef | undefined): AuthStore {
  return new SqlStore(
    () => openDatabase(modules, findDataSource(modules) ?? fallback, 'store'),
    DEFAULT_PREFIX,
    true,
  );
}
