import type { SqlDriver } from '../contracts/sql-driver.js';

export interface AppSchema {
  readonly tool: 'prisma' | 'drizzle';
  /** `false` only if we can see the schema, and this table is not in it. */
  mayHold(table: string): boolean;
}

/** What the drivers in this package know beyond the contract of a `SqlDriver`. */
export interface DriverExtras {
  /** PostgreSQL's schema for a table that names none. */
  readonly schema?: string;
  /** The same for one table, where the library says. */
  schemaOf?(table: string): string | undefined;
  /** Set where our tables belong in the app's own schema. */
  readonly appSchema?: AppSchema;
  /** Whether it may send text as PostgreSQL's type `text`, which the server then does not convert by itself. */
  readonly needsCasts?: boolean;
  /** Whether it fails on text that has one of MySQL's `_bin` collations. */
  readonly misreadsExactText?: boolean;
  /** A date as a parameter, in the form in which the library itself writes one. */
  date?(value: Date): Date | string;
  /** Whether `joins` accepts a transaction that has ended, too. */
  readonly missesEnds?: boolean;
  /** Offers a table of counters, in which it may leave a row for a moment. */
  keepMarksIn?(table: string): void;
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
