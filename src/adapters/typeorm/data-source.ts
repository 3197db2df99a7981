// Finds the app's DataSource without importing TypeORM, which the app may not have.
import { ModulesContainer, type ModuleRef } from '@nestjs/core';
import type { SqlDriver } from '../../contracts/sql-driver.js';
import { lazy } from '../../support/lazy.js';
import type { DataSource } from './public-types.js';

/** The name given to `TypeOrmModule.forRoot`, or the DataSource itself. */
export type DataSourceRef = string | DataSource;

type Found = DataSourceRef | null | undefined;

/** It is asked once a request, so it should keep its DataSources. `null` says that there is no such tenant. */
export type TenantDataSource = (tenant: string) => Found | Promise<Found>;

export interface DataSourceOption {
  /** A function gives each tenant a database of its own. */
  dataSource?: DataSourceRef | TenantDataSource;
}

const loadDriver = lazy(() => import('./typeorm.driver.js'));

/** @internal */
export async function driverOf(dataSource: DataSource, option: string): Promise<SqlDriver> {
  return (await loadDriver()).TypeormDriver.of(dataSource, option);
}

/** @internal Under the tokens that @nestjs/typeorm uses: the class for the default one, and text for the others. */
export function findDataSource(
  modules: ModuleRef | undefined,
  ref: DataSourceRef = 'default',
): DataSource | undefined {
  if (typeof ref === 'object') return ref;
  try {
    const token = ref === 'default' ? modules && dataSourceClassIn(modules) : `${ref}DataSource`;
    return token ? modules?.get<DataSource>(token, { strict: false }) : undefined;
  } catch {
    return undefined;
  }
}

/** By its methods, since a minifier may change its name. A subclass only inherits them. */
function dataSourceClassIn(modules: ModuleRef) {
  const methods = ['createQueryRunner', 'createEntityManager', 'hasMetadata'];
  const all = [...modules.get(ModulesContainer, { strict: false }).values()];
  return all
    .flatMap(({ providers }) => [...providers.keys()])
    .find(
      (token) =>
        typeof token === 'function' && methods.every((name) => Object.hasOwn(token.prototype ?? {}, name)),
    );
}
