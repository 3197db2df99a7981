import type { AppTable, TableContext, TableSpec } from './app-table.js';
import type { AuditStore } from './audit-store.js';
import type { AuthStore } from './auth-store.js';

export interface AuditTableOptions {
  /** The option `audit.table`. */
  table?: string;
  /** The `store` option, whose tables' prefix may name the log. */
  store: AuthStore;
  /** `false` where the app has said that it makes its tables itself. */
  mayCreateTables: boolean;
}

/** A database of the app's, in which we keep our own tables beside the users. Nothing here joins the app's transactions. */
export interface AppDatabase {
  /** One object for as long as the app keeps this database open, whichever provider leads to it. */
  readonly key: object;
  /** `name` is the server's name for it. `address` also tells two schemas of one database apart. */
  identify(): Promise<{ name: string | null; address: string }>;
  hasTable(name: string): Promise<boolean>;
  /** Whether this store is the one that `openStore` would give. */
  holds(store: AuthStore): Promise<boolean>;
  /** `null` if its tables are missing and are not made, or if we may not write to them. */
  openStore(create: boolean, isInUse: (store: AuthStore) => Promise<boolean>): Promise<AuthStore | null>;
  openAuditStore(options: AuditTableOptions): Promise<AuditStore>;
  /** A table of the app's, where we do not know its users table. */
  openTable(spec: TableSpec, context: TableContext): Promise<AppTable>;
}
