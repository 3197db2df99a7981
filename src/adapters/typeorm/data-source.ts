import type { ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import { parseDuration, type Duration } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { Database } from '../../sql/database.js';

/** The name given to `TypeOrmModule.forRoot`, or the DataSource itself. */
export type DataSourceRef = string | DataSource;

/** The token of the module's `timeout`, in milliseconds. */
export const QUERY_TIMEOUT = Symbol('QueryTimeout');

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
  { timeout, joinsTransactions }: { timeout?: Duration; joinsTransactions?: boolean } = {},
): Database {
  const dataSource = findDataSource(modules, ref);
  if (dataSource) {
    const ms = timeout === undefined ? moduleTimeout(modules) : parseDuration(timeout, `${option}.timeout`);
    return new Database(dataSource, option, undefined, { timeout: ms, joinsTransactions });
  }
  const named = typeof ref === 'string' ? `a DataSource named "${ref}"` : 'a DataSource';
  const other = option === 'store' ? ', or choose a store that needs none, such as redisStore()' : '';
  throw misconfigured(
    option,
    `needs ${named}. Import TypeOrmModule.forRoot(), or set "dataSource" to the right name${other}.`,
  );
}

function moduleTimeout(modules: ModuleRef | undefined): number | undefined {
  try {
    return modules?.get<{ ms?: number }>(QUERY_TIMEOUT, { strict: false }).ms;
  } catch {
    return undefined;
  }
}
