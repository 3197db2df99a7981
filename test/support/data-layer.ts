// With TEST_DRIVER, an app gets a bare pg pool and no DataSource. TypeORM then only makes and inspects the test's tables.
import pg from 'pg';
import { DataSource } from 'typeorm';
import * as core from '../../src/index.js';
import { PgDriver } from '../docs/samples/pg.driver.js';
import { BARE_DRIVER } from './environment.js';
import { cleanUp } from './lifecycle.js';

/** For the test's own code in an app: the DataSource, under a token by which we do not find it. */
export const FIXTURES = Symbol('Fixtures');
const DRIVER = Symbol('SqlDriver');
const opened = new WeakMap<DataSource, PgDriver>();

/** The manual's driver, on a pool of its own to the DataSource's database. */
export function bareOf(dataSource: DataSource) {
  if (!opened.has(dataSource)) {
    const { url, extra, poolSize } = dataSource.options as any;
    const pool = new pg.Pool({ connectionString: url, max: poolSize, ...extra });
    const driver = new PgDriver(pool);
    const query = driver.query.bind(driver);
    driver.query = (statement, attempt) => {
      // For `recordQueries`.
      dataSource.logger.logQuery(statement.text);
      return query(statement, attempt);
    };
    opened.set(dataSource, driver);
    cleanUp(() => opened.delete(dataSource) && pool.end());
  }
  return opened.get(dataSource)!;
}

/** What an app's module provides for us to find. */
export const databaseProviderOf = (dataSource: DataSource) =>
  BARE_DRIVER
    ? { provide: DRIVER, useValue: bareOf(dataSource) }
    : { provide: DataSource, useValue: dataSource };

function onDatabase({ dataSource, ...options }: any) {
  if (!BARE_DRIVER) return dataSource ? { ...options, dataSource } : options;
  const driverOf = (one?: DataSource) => one && bareOf(one);
  if (typeof dataSource !== 'function') return { ...options, driver: driverOf(dataSource) ?? DRIVER };
  return { ...options, driver: async (tenant: string) => driverOf(await dataSource(tenant)) };
}

export const databaseProvider: typeof core.databaseProvider = (options) =>
  core.databaseProvider(onDatabase(options));

export const sqlStore: typeof core.sqlStore = (options = {}) => core.sqlStore(onDatabase(options));

/** Runs `work` with what `auth.within()` takes here. It commits unless `work` throws. */
export async function inTransaction<T>(
  dataSource: DataSource,
  work: (transaction: object) => Promise<T>,
  bare = BARE_DRIVER,
) {
  return bare ? bareOf(dataSource).transaction(work) : dataSource.transaction(work);
}

/** For the contract suites. */
export async function rolledBack(
  dataSource: DataSource,
  work: (transaction: object) => Promise<void>,
  bare = BARE_DRIVER,
) {
  const undo = new Error('Roll back');
  await inTransaction(
    dataSource,
    (transaction) => work(transaction).then(() => Promise.reject(undo)),
    bare,
  ).catch((error) => error === undo || Promise.reject(error));
}
