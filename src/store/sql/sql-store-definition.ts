import type { ModuleRef } from '@nestjs/core';
import { assertKnownOptions } from '../../support/options.js';
import type { AuthStore } from '../auth-store.js';
import { findDataSource, openDatabase, type DataSourceRef } from './data-source.js';
import { DEFAULT_PREFIX } from './schema.js';
import { SqlStore } from './sql.store.js';

export interface SqlStoreOptions {
  dataSource?: DataSourceRef;
  /** Of the tables' names. Default `'auth_'`. */
  prefix?: string;
  /** Create and upgrade the tables at start-up. Default `true`. */
  migrate?: boolean;
}

/** A store that may need something from the app before it can open. */
export interface StoreDefinition {
  open(modules?: ModuleRef): AuthStore;
}

export function sqlStore(options: SqlStoreOptions = {}): StoreDefinition {
  assertKnownOptions('store', options, ['dataSource', 'prefix', 'migrate']);
  const { dataSource, prefix = DEFAULT_PREFIX, migrate = true } = options;
  return {
    open: (modules) => new SqlStore(() => openDatabase(modules, dataSource, 'store'), prefix, migrate),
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
