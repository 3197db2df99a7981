import type { DataSourceOption } from '../adapters/typeorm/data-source.js';
import type { EntityProviderOptions } from '../adapters/typeorm/entity/entity-options.js';
import { EntityUserProvider } from '../adapters/typeorm/entity/entity-user.provider.js';
import type { GenericUser, UserProvider } from '../contracts/user-provider.js';
import type { Hasher } from '../hashing/hasher.js';
import type { Connection } from '../sql/users/connection.js';
import { DatabaseUserProvider, type PlainTableOptions } from '../sql/users/database-user.provider.js';
import { assertKnownOptions } from '../support/options.js';
import type { Uninferred } from '../support/uninferred.js';
import type { TableOptions } from '../providers/table-options.js';
import { connectionOf, perTenantOf, type DatabaseRef, type DriverOption } from './databases.js';
import { defineProvider, tenancyOf } from './define-provider.js';
import type { ProviderDefinition } from './definitions.js';

export interface DatabaseProviderOptions extends PlainTableOptions, DataSourceOption, DriverOption {}

/** @internal */
export const TABLE_OPTIONS = [
  'tenantColumn',
  'userSource',
  'timeout',
  'scope',
  'caseInsensitive',
  'columns',
] as const;
/** @internal */
export const TABLE_COLUMNS = ['password', 'rememberToken', 'deletedAt', 'keep'] as const;

/** Users from a TypeORM entity. */
export function entityProvider<U extends object>(
  options: Partial<EntityProviderOptions<U>>,
): ProviderDefinition<U> {
  return define(options as EntityProviderOptions<U>, (options, option, hasher, connection) => {
    assertKnownOptions(option, options, ['entity', 'relations', 'dataSource', ...TABLE_OPTIONS]);
    assertKnownOptions(`${option}.columns`, options.columns ?? {}, TABLE_COLUMNS);
    return new EntityUserProvider(option, options, hasher, connection);
  });
}

/** Users from a table without an entity. `databaseProvider<Admin>(…)` gives them a type. */
export function databaseProvider<U extends object = GenericUser>(
  options: Partial<DatabaseProviderOptions>,
): ProviderDefinition<Uninferred<U>> {
  return define(options as DatabaseProviderOptions, (options, option, hasher, connection) => {
    assertKnownOptions(option, options, ['table', 'driver', 'dataSource', ...TABLE_OPTIONS]);
    assertKnownOptions(`${option}.columns`, options.columns ?? {}, ['id', ...TABLE_COLUMNS]);
    return new DatabaseUserProvider(option, options, hasher, connection);
  });
}

function define<U extends object, O extends TableOptions & DataSourceOption & DriverOption>(
  given: O,
  create: (options: O, option: string, hasher: Hasher, connection: Connection) => UserProvider,
): ProviderDefinition<U> {
  return defineProvider(given, (options) => {
    const { dataSource, driver, tenantColumn } = options;
    const isPerTenant = perTenantOf(options) !== undefined;
    return {
      database: !isPerTenant && (dataSource ?? driver) ? ({ dataSource, driver } as DatabaseRef) : undefined,
      tenancy: tenancyOf(isPerTenant, tenantColumn),
      create: (option, hasher, modules) =>
        create(options, option, hasher, connectionOf(modules, options, option)),
    };
  });
}
