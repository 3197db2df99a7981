// Leads from the options "dataSource" and "driver" to a database.
import type { Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import {
  driverOf,
  findDataSource,
  type DataSourceOption,
  type DataSourceRef,
} from '../adapters/typeorm/data-source.js';
import { isManager } from '../adapters/typeorm/managers.js';
import type { AppDatabase } from '../contracts/app-database.js';
import type { SqlDriver } from '../contracts/sql-driver.js';
import { SqlAppDatabase } from '../sql/app-database.js';
import { Database } from '../sql/database.js';
import type { Connection } from '../sql/users/connection.js';
import { parseDuration, type Duration } from '../support/duration.js';
import { misconfigured } from '../support/errors.js';
import { QUERY_TIMEOUT } from './tokens.js';

/** The driver itself, or its injection token. */
export type DriverRef = SqlDriver | Type<SqlDriver> | string | symbol;

/** It is asked once a request, so it must keep its drivers. `null` says that there is no such tenant. */
export type TenantDriver = (
  tenant: string,
) => SqlDriver | null | undefined | Promise<SqlDriver | null | undefined>;

export interface DriverOption {
  /** In place of a DataSource. A function gives each tenant a database of its own. */
  driver?: DriverRef | TenantDriver;
}

/** @internal One database, for all tenants. */
export interface DatabaseRef {
  dataSource?: DataSourceRef;
  driver?: DriverRef;
  /** Finds the driver of a Prisma client or a Drizzle database. */
  library?: (modules: ModuleRef | undefined, option: string) => SqlDriver;
}

type Options = DataSourceOption & DriverOption & { timeout?: Duration };

/** @internal The app's function, if it gives each tenant a database. */
export function perTenantOf({ dataSource, driver }: Options) {
  const given = driver ?? dataSource;
  return isTenantFunction(given) ? (given as (tenant: string) => unknown) : undefined;
}

/** @internal A class is an injection token. */
export function isTenantFunction(given: unknown): given is (tenant: string) => unknown {
  if (typeof given !== 'function') return false;
  return !/^class\b/.test(Function.prototype.toString.call(given)) && !('query' in (given.prototype ?? {}));
}

/** @internal `sources[id]` gives a function or a prototype for an id such as "constructor". */
export function isFound(found: unknown): boolean {
  return Boolean(found) && typeof found !== 'function' && found !== Object.prototype;
}

/** @internal */
export async function openDatabase(
  modules: ModuleRef | undefined,
  { dataSource, driver: named, library, timeout }: DatabaseRef & { timeout?: Duration },
  option: string,
  joinsTransactions = false,
): Promise<Database> {
  const driver = library?.(modules, option) ?? named;
  if (driver !== undefined && dataSource !== undefined)
    throw misconfigured(option, 'has both a "dataSource" and a "driver". Remove one.');
  const ms = timeout === undefined ? moduleTimeout(modules) : parseDuration(timeout, `${option}.timeout`);
  const opened = await (driver === undefined
    ? driverOf(findDataSource(modules, dataSource) ?? lacksDataSource(dataSource, option), option)
    : findDriver(modules, driver, option));
  return new Database(opened, { timeout: ms, joinsTransactions, refusesUnjoined: driver !== undefined });
}

/** @internal The app's default DataSource, if it has one that is connected and whose SQL we speak. */
export async function defaultDatabase(
  modules: ModuleRef,
  joinsTransactions = false,
): Promise<AppDatabase | undefined> {
  if (!findDataSource(modules)?.isInitialized) return undefined;
  const db = await openDatabase(modules, {}, 'lastingStore', joinsTransactions).catch(() => undefined);
  return db && new SqlAppDatabase(db);
}

/** @internal For a provider. */
export function connectionOf(modules: ModuleRef, options: Options, option: string): Connection {
  const perTenant = perTenantOf(options);
  const hasDriver = options.driver !== undefined;

  async function openFor(tenant: string): Promise<Database | null> {
    const found = await perTenant!(tenant);
    if (!isFound(found)) return null;
    if (!hasDriver && !findDataSource(modules, found as DataSourceRef)?.isInitialized)
      throw misconfigured(`${option}.dataSource`, 'must give a DataSource that is initialized, or null.');
    const own = { ...options, [hasDriver ? 'driver' : 'dataSource']: found };
    return openDatabase(modules, own as DatabaseRef, option, true);
  }

  return {
    perTenant,
    open: (tenant) =>
      perTenant ? openFor(tenant!) : openDatabase(modules, options as DatabaseRef, option, true),
    takesTransaction(transaction) {
      if (!hasDriver) return isManager(transaction);
      // Which driver a tenant has is known only after a wait, so the check comes at the first write.
      if (perTenant) return true;
      return findDriver(modules, options.driver as DriverRef, option).joins?.(transaction) === true;
    },
  };
}

function findDriver(modules: ModuleRef | undefined, ref: DriverRef, option: string): SqlDriver {
  const driver = typeof ref === 'object' ? ref : provided<SqlDriver>(modules, ref);
  if (typeof driver?.query === 'function' && ['postgres', 'mysql', 'sqlite'].includes(driver.dialect))
    return driver;
  throw misconfigured(
    `${option}.driver`,
    "must be a SqlDriver, or the token of one. It needs query(), and the dialect 'postgres', 'mysql' or 'sqlite'.",
  );
}

function lacksDataSource(ref: DataSourceRef | undefined, option: string): never {
  const named = typeof ref === 'string' ? `a DataSource named "${ref}"` : 'a DataSource';
  const other =
    option === 'store'
      ? 'use prismaStore(), drizzleStore(), mongooseStore(), sqlStore({ driver }) or redisStore()'
      : 'use prismaProvider(), drizzleProvider(), mongooseProvider() or databaseProvider({ table, driver })';
  throw misconfigured(
    option,
    `needs ${named}. Import TypeOrmModule.forRoot(), or set "dataSource" to the right name. Without TypeORM, ${other}.`,
  );
}

function moduleTimeout(modules: ModuleRef | undefined): number | undefined {
  return provided<{ ms?: number }>(modules, QUERY_TIMEOUT)?.ms;
}

/** @internal */
export function provided<T>(modules: ModuleRef | undefined, token: Type | string | symbol): T | undefined {
  try {
    return modules?.get<T>(token, { strict: false });
  } catch {
    return undefined;
  }
}
