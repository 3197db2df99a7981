// Leads from a Prisma client or a Drizzle database, in whichever form the app gives it, to a provider and a store.
import type { ModuleRef } from '@nestjs/core';
import type { SqlDriver } from '../contracts/sql-driver.js';
import type { Database } from '../sql/database.js';
import { LibraryUserProvider } from '../sql/library/library-user.provider.js';
import { DEFAULT_PREFIX } from '../sql/own-tables.js';
import { SqlStore } from '../sql/store/sql.store.js';
import type { Connection } from '../sql/users/connection.js';
import type { TableBinding } from '../sql/users/open-table.js';
import type { Duration } from '../support/duration.js';
import { assertKnownOptions } from '../support/options.js';
import type { TableOptions } from '../providers/table-options.js';
import { isFound, isTenantFunction, openDatabase, provided } from './databases.js';
import { defineProvider, tenancyOf } from './define-provider.js';
import type { ProviderDefinition } from './definitions.js';
import type { StoreDefinition } from './sql-store.js';
import { TABLE_COLUMNS, TABLE_OPTIONS } from './table-providers.js';

/** The thing itself, or its injection token. */
export type Given<T> = T | (abstract new (...args: never[]) => T) | string | symbol;

/** It is asked once a request, so it must keep what it gives. `null` says that there is no such tenant. */
export type PerTenant<T> = (tenant: string) => T | null | undefined | Promise<T | null | undefined>;

export interface LibraryTableOptions extends TableOptions {
  columns?: TableOptions['columns'] & { id?: string };
}

export interface LibraryStoreOptions {
  /** Of the tables' names. Default `'auth_'`. */
  prefix?: string;
  /** How long a query may wait. Default: the module's `timeout`. */
  timeout?: Duration;
}

/** @internal */
export interface Adapter<O> {
  /** The option that gives the library's client. */
  key: string;
  /** The provider's other options. */
  options: string[];
  driverOf(client: unknown, option: string): SqlDriver;
  bind(db: Database, client: unknown, options: O, option: string): TableBinding<object>;
}

const clientOf = (modules: ModuleRef | undefined, given: unknown) =>
  typeof given === 'object' ? given : provided(modules, given as string);

/** @internal */
export function libraryProvider<U extends object, O extends LibraryTableOptions>(
  adapter: Adapter<O>,
  first: O,
): ProviderDefinition<U> {
  return defineProvider(first, (options) => {
    const given = (options as Record<string, unknown>)[adapter.key];
    const perTenant = isTenantFunction(given) ? given : undefined;
    const library = (modules: ModuleRef | undefined, option: string) =>
      adapter.driverOf(clientOf(modules, given), `${option}.${adapter.key}`);

    return {
      database: perTenant ? undefined : { library },
      tenancy: tenancyOf(perTenant !== undefined, options.tenantColumn),
      create(option, hasher, modules) {
        assertKnownOptions(option, options as Record<string, unknown>, [
          adapter.key,
          ...adapter.options,
          ...TABLE_OPTIONS,
        ]);
        assertKnownOptions(`${option}.columns`, options.columns ?? {}, ['id', ...TABLE_COLUMNS]);
        const clients = new WeakMap<Database, unknown>();
        const connection: Connection = {
          perTenant,
          keyOf: (db) => clients.get(db) as object,
          async open(tenant) {
            const client = perTenant ? await perTenant(tenant!) : clientOf(modules, given);
            if (perTenant && !isFound(client)) return null;
            const driver = adapter.driverOf(client, `${option}.${adapter.key}`);
            const db = await openDatabase(modules, { driver, timeout: options.timeout }, option, true);
            clients.set(db, client);
            return db;
          },
          // Which client a tenant has is known only after a wait, so the check comes at the first write.
          takesTransaction: (transaction) =>
            perTenant !== undefined || library(modules, option).joins!(transaction),
        };
        return new LibraryUserProvider(option, options, hasher, connection, (db) =>
          adapter.bind(db, clients.get(db), options, option),
        );
      },
    };
  });
}

/** @internal */
export function libraryStore(
  adapter: Pick<Adapter<never>, 'key' | 'driverOf'>,
  options: LibraryStoreOptions,
): StoreDefinition {
  assertKnownOptions('store', options as Record<string, unknown>, [adapter.key, 'prefix', 'timeout']);
  const {
    prefix = DEFAULT_PREFIX,
    timeout,
    [adapter.key]: given,
  } = options as LibraryStoreOptions & Record<string, unknown>;
  const open = async (modules?: ModuleRef) => {
    const driver = adapter.driverOf(clientOf(modules, given), `store.${adapter.key}`);
    return openDatabase(modules, { driver, timeout }, 'store');
  };
  return { open: (modules) => new SqlStore(() => open(modules), prefix, true) };
}
