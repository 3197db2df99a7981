import type { ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import { misconfigured } from '../../support/errors.js';
import { Database } from './database.js';

/** The name given to `TypeOrmModule.forRoot`, or the DataSource itself. */
export type DataSourceRef = string | DataSource;

export function findDataSource(modules: ModuleRef | undefined, ref?: DataSourceRef): DataSource | undefined {
  if (typeof ref === 'object') return ref;
  try {
    return modules?.get<DataSource>(getDataSourceToken(ref), { strict: false });
  } catch {
    return undefined;
  }
}

export function openDatabase(
  modules: ModuleRef | undefined,
  ref: DataSourceRef | undefined,
  option: string,
): Database {
  const dataSource = findDataSource(modules, ref);
  if (dataSource) return new Database(dataSource, option);
  const named = typeof ref === 'string' ? `a DataSource named "${ref}"` : 'a DataSource';
  const other = option === 'store' ? ', or choose a store that needs none, such as redisStore()' : '';
  throw misconfigured(
    option,
    `needs ${named}. Import TypeOrmModule.forRoot(), or set "dataSource" to the right name${other}.`,
  );
}
