import type { Database } from '../database.js';

/** How a provider reaches its database, whether the app gave it a DataSource or a driver. */
export interface Connection {
  /** The app's function, where each tenant has a database. Providers with the same one have the same databases. */
  readonly perTenant?: object;
  /** `null` if this tenant has none. */
  open(tenant?: string): Promise<Database | null>;
  /** What a table is kept under, where that is not the driver: two clients may share one. */
  keyOf?(db: Database): object;
  /** Whether `auth.within()` may be given this. */
  takesTransaction(transaction: object): boolean;
}
