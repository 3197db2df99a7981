import type { SqlDriver } from '../contracts/sql-driver.js';

/** What the drivers in this package know beyond the contract of a `SqlDriver`. */
export interface DriverExtras {
  /** PostgreSQL's schema for a table that names none. */
  readonly schema?: string;
  /** As `AppDatabase.identify()`. Without it, we ask the server. */
  readonly identity?: { name: string | null; address: string };
  /** Whether the app has closed the database. */
  isClosed?(): boolean;
  /** Whether what `joins` has accepted is only a connection at the moment, with no transaction open on it. */
  isIdle?(transaction: object): boolean;
}

export function driverExtrasOf(driver: SqlDriver): DriverExtras {
  return (driver as { gatehouseExtras?: DriverExtras }).gatehouseExtras ?? {};
}
