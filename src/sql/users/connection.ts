import type { Database } from '../database.js';

/** How a provider reaches its database, whether the app gave it a DataSource or a driver. */
export interface Connection {
  /** The app's function, where each tenant has a database. Providers with the same one have the same databases. */
  readonly perTenant?: object;
  /** `null` if this tenant has none. */
  open(tenant?: string): Promise<Database | null>;
  /** Whether `auth.within()` may be given this. */
  takesTransaction(transaction: object): boolean;
}
